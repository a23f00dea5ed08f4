"""Starts the app, from a checkout or from an installed package."""

from pathlib import Path


def launch(host: str, port: int | None) -> None:
    import streamlit as st

    package = Path(__file__).parent
    script = next(path for path in (package / "_app" / "app.py", package.parent / "app.py") if path.exists())
    # The rest of the settings are in .streamlit/config.toml beside the script.
    st.App(script).run(config={"server.address": host} | ({} if port is None else {"server.port": port}))
