"""Solvent EM. Start it with `streamlit run app.py`, or with `emcore` once installed."""

from emcore.ui import shell

shell.run_current_page()
