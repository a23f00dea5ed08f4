"""Users' text stays text: the escapes for each place that would otherwise render it."""

import html
import re

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")


def markdown(text: object) -> str:
    """For Streamlit labels, options, captions and alerts."""
    escaped = _PUNCTUATION.sub(r"\\\1", " ".join(str(text).split()))
    # Links, icons and arrows are found after backslashes are resolved, so a word joiner breaks them up.
    return re.sub(r"(\\:(?=\S)|\\@|www(?=\\\.)|\\-(?=\\[->])|\\<(?=\\[-=])|\\>(?=\\=))", "\\1\u2060", escaped)


def plotly(text: object) -> str:
    """For Plotly titles, names and hover text, which render some HTML and `%{...}` templates."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")
