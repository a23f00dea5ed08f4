"""Figures of a Ranking and its substitutes."""

import numpy as np
import plotly.graph_objects as go

from emcore.figures import base
from emcore.greenness.advice import PROBABLY, Substitutes
from emcore.greenness.ranking import Ranking

_EVIDENCE = {
    "measured": (base.GREEN, "circle"),
    "partly estimated": (base.BLUE, "diamond"),
    "mostly estimated": (base.ORANGE, "diamond-open"),
}


def leaders(ranking: Ranking, most: int = 15) -> go.Figure:
    """The leading solvents' ranks with their 90 % intervals."""
    lines = ranking.summary.head(most).reset_index(drop=True)
    fig = base.figure("Rank, with its 90 % interval (1 is greenest)", height=25 * len(lines) + 110, showlegend=True)
    for evidence, (tint, symbol) in _EVIDENCE.items():
        if len(own := lines[lines["Evidence"] == evidence]):
            fig.add_scatter(
                x=own["Rank"],
                y=own.index,
                mode="markers",
                name=evidence,
                marker={"color": tint, "symbol": symbol, "size": 10},
                error_x={
                    "array": own["Worst rank"] - own["Rank"],
                    "arrayminus": own["Rank"] - own["Best rank"],
                    "color": tint,
                },
                text=base.names(own["Solvent"]),
                hovertemplate="%{text}: rank %{x}<extra></extra>",
            )
    fig.update_xaxes(rangemode="tozero")
    return fig.update_yaxes(
        tickvals=lines.index, ticktext=base.names(lines["Solvent"], 34), range=[len(lines) - 0.5, -0.5], zeroline=False
    )


def solvent_map(ranking: Ranking, found: Substitutes) -> go.Figure:
    """Solvent space: near points are alike in the chosen properties."""
    names = ranking.table.row_names[ranking.rows]
    listed = found.nearest.index.to_numpy()
    rest = base.some(np.setdiff1d(np.arange(len(names)), np.r_[listed, found.original]))
    greener = found.chance_greener[rest] >= PROBABLY
    fig = base.figure("Main direction of difference", "Second direction", 430)
    for rows, name, marker, labels in (
        (rest[~greener], "Others", {"color": base.FAINT, "size": 6}, None),
        (rest[greener], "Probably greener", {"color": base.GREEN, "size": 6, "symbol": "diamond-open"}, None),
        (
            listed,
            "Nearest of those",
            {"color": base.GREEN, "size": 11, "symbol": "diamond"},
            np.arange(1, len(listed) + 1).astype(str),
        ),
        (
            np.array([found.original]),
            base.names(names[[found.original]], 24)[0],
            {"color": base.RED, "size": 16, "symbol": "star"},
            None,
        ),
    ):
        fig.add_scatter(
            x=found.map[rows, 0],
            y=found.map[rows, 1],
            mode="markers" if labels is None else "markers+text",
            name=name,
            marker=marker,
            text=labels,
            textposition="top center",
            hovertext=base.names(names[rows]),
            customdata=found.chance_greener[rows],
            hovertemplate="%{hovertext}<br>chance greener: %{customdata:.0%}<extra></extra>",
        )
    return fig.update_xaxes(showticklabels=False, zeroline=False).update_yaxes(
        showticklabels=False, zeroline=False, showgrid=False
    )
