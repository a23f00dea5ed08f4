"""A figure that plays, pauses, steps and scrubs through scenes wholly in the browser."""

from typing import Any, NamedTuple

import plotly.graph_objects as go

from emcore.figures import base

PANEL = 0.53  # the plot ends and the explanation begins at this share of the width


class Scene(NamedTuple):
    label: str
    traces: list[dict[str, Any]]  # what changes, for each of the moving traces
    text: str


def _jump(names: list[str] | list[None] | None, milliseconds: int = 0) -> list[Any]:
    timing = {"frame": {"duration": milliseconds, "redraw": True}, "transition": {"duration": 0}}
    return [names, {"mode": "immediate", **timing}]


def _controls(at: int, count: int) -> list[dict[str, Any]]:
    """Plotly has no "next", so each scene brings buttons that name its neighbours."""
    rest = list(range(at + 1, count)) or list(range(count))
    targets = {
        "Reset": _jump(["0"]),
        "Back": _jump([str(max(at - 1, 0))]),
        "Play": _jump(list(map(str, rest)), 550),
        "Pause": _jump([None]),
        "Step": _jump([str(min(at + 1, count - 1))]),
    }
    buttons = [{"label": label, "method": "animate", "args": arguments} for label, arguments in targets.items()]
    style = {"bgcolor": "#e6f2ed", "bordercolor": base.GREEN, "font": {"color": "#12352b", "size": 15}}
    place = {"x": 0, "xanchor": "left", "y": 0, "yanchor": "top", "pad": {"t": 58}}
    return [{"type": "buttons", "direction": "left", "showactive": False, "buttons": buttons, **style, **place}]


def play(fig: go.Figure, moving: list[Any], scenes: list[Scene]) -> go.Figure:
    """Add the moving traces to a figure, with the controls and each scene's text beside the plot."""
    first = len(fig.data)
    fig.add_traces(moving)

    def layout(at: int) -> dict[str, Any]:
        place = {"xref": "paper", "yref": "paper", "x": PANEL + 0.02, "y": 1.08, "xanchor": "left", "yanchor": "top"}
        text = {"text": scenes[at].text, "showarrow": False, "align": "left", "font": {"size": 17}, **place}
        return {"annotations": [text], "updatemenus": _controls(at, len(scenes))}

    for trace, change in zip(fig.data[first:], scenes[0].traces, strict=True):
        trace.update(change)
    indices = list(range(first, len(fig.data)))
    fig.frames = [
        {"name": str(at), "data": scene.traces, "traces": indices, "layout": layout(at)}
        for at, scene in enumerate(scenes)
    ]
    stops = [{"label": scene.label, "method": "animate", "args": _jump([str(at)])} for at, scene in enumerate(scenes)]
    slider = {
        "steps": stops,
        "x": 0.42,
        "len": 0.58,
        "y": 0,
        "pad": {"t": 62},
        "currentvalue": {"visible": False},
        "font": {"size": 12},
    }
    fig.update_layout(
        layout(0), sliders=[slider], height=510, margin={"t": 40, "b": 110}, font={"size": 14}, dragmode=False
    )
    return fig.update_xaxes(domain=[0, PANEL])
