"""Figures of a Mixture. A logged column is drawn in log10, so its density is per decade, as fitted."""

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtr

from emcore.figures import base
from emcore.mixture.fit import Mixture
from emcore.tables.scales import Scale


def _scale(fit: Mixture, j: int) -> Scale:
    return Scale("log" if fit._data.logged[j] else "linear")


def _title(fit: Mixture, j: int) -> str:
    return base.axis_title(fit._data.titles[j], _scale(fit, j))


def histogram(fit: Mixture, j: int) -> go.Figure:
    """The groups and their sum over column j's histogram, with a rug that names each row."""
    data = fit._data
    values, present = data.values[:, j], ~np.isnan(data.values[:, j])
    tied = np.isin(values, list(data.ties[j]))
    limit = (data.sides[:, j] != 0) & ~tied
    bins = base.edges(values[present])
    area = present.sum() * (bins[1] - bins[0])
    fig = base.figure(_title(fit, j), "Count", 430, barmode="stack", showlegend=True)
    fig.add_trace(base.bars(values[present & ~tied & ~limit], bins, "Values", base.FAINT))
    if limit.any():
        fig.add_trace(base.bars(values[limit], bins, "Limits, at their bound", base.GREY, "x"))
    for value, number in data.ties[j].items():
        name = f"{number:,} tied at {_scale(fit, j).inverse(np.array(value)):,.10g}"
        fig.add_trace(base.bars(values[values == value], bins, name, base.GREY, "/"))
    grid = np.linspace(3 * bins[0] - 2 * bins[1], 3 * bins[-1] - 2 * bins[-2], 400)
    total = np.zeros(len(grid))
    for g, (weight, mean, sd) in enumerate(
        zip(fit.weights, fit.means[:, j], np.sqrt(fit.covariances[:, j, j]), strict=True)
    ):
        if sd < (grid[1] - grid[0]) / 2:
            name = f"Group {g + 1} ({'spike' if fit._spikes[g] else 'narrow'})"
            fig.add_trace(base.line([mean, mean], [0, weight * present.sum()], name, base.colour(g), 4))
        else:
            total += (curve := area * weight * base.bell(grid, mean, sd))
            fig.add_trace(base.line(grid, curve, f"Group {g + 1}", base.colour(g)))
    if fit.k > 1:
        fig.add_trace(base.line(grid, total, "Sum", base.GREY, 2.5, "dash"))
    rows = base.some(np.flatnonzero(present), 1500)
    fig.add_scatter(
        x=values[rows],
        y=np.zeros(len(rows)),
        yaxis="y2",
        mode="markers",
        showlegend=False,
        marker={"symbol": "line-ns-open", "size": 14, "color": [base.colour(g) for g in fit._shares[rows].argmax(1)]},
        text=base.names(data.table.row_names[data.rows[rows]]),
        customdata=_scale(fit, j).inverse(values[rows]),
        hovertemplate="%{text}: %{customdata:.5~g}<extra></extra>",
    )
    fig.update_layout(
        yaxis={"domain": [0.08, 1]}, yaxis2={"domain": [0, 0.07], "visible": False}, xaxis={"anchor": "y2"}
    )
    return fig.update_xaxes(base.ticks(_scale(fit, j), grid[0], grid[-1]))


def cumulative(fit: Mixture, j: int) -> go.Figure:
    """The share of column j's values up to each point, measured and fitted. Limits lie at their bound."""
    values = np.sort(fit._data.values[:, j])
    values = values[~np.isnan(values)]
    shown = np.unique(np.linspace(0, len(values) - 1, 1500).astype(int))
    grid = np.linspace(values[0], values[-1], 400)
    fitted = ndtr((grid[:, None] - fit.means[:, j]) / np.sqrt(fit.covariances[:, j, j])) @ fit.weights
    fig = base.figure(_title(fit, j), "Share at or below", 360, yaxis={"tickformat": ".0%"})
    fig.add_trace(base.line(values[shown], (shown + 1) / len(values), "Values", base.GREY, line_shape="hv"))
    fig.add_trace(base.line(grid, fitted, "Fitted", base.GREEN, dash="dash"))
    return fig.update_xaxes(base.ticks(_scale(fit, j), grid[0], grid[-1]))


def scatter(fit: Mixture, across: int, up: int) -> go.Figure:
    """Two columns with each group's 90 % ellipse. Points with an estimated coordinate are hollow."""
    data, space, pair = fit._data, fit._space, [across, up]
    rows = base.some(np.arange(len(data.rows)))
    points = (space.centre + space.spread * fit._posterior.mean[0, rows])[:, pair]
    estimated, assigned = space.sample.missing[rows][:, pair].any(1), fit._shares[rows].argmax(1)
    fig = base.figure(_title(fit, across), _title(fit, up), 430, showlegend=True)
    for g in range(fit.k):
        own, symbol = assigned == g, base.SYMBOLS[g % len(base.SYMBOLS)]
        x, y = base.ellipse(fit.means[g, pair], fit.covariances[g][np.ix_(pair, pair)])
        fig.add_trace(base.line(x, y, f"Group {g + 1}", base.colour(g)))
        fig.add_scatter(
            x=points[own, 0],
            y=points[own, 1],
            mode="markers",
            showlegend=False,
            marker={"color": base.colour(g), "size": 7, "symbol": np.where(estimated[own], f"{symbol}-open", symbol)},
            text=base.names(data.table.row_names[data.rows[rows[own]]]),
            customdata=np.where(estimated[own], " (position estimated)", ""),
            hovertemplate="%{text}%{customdata}<extra></extra>",
        )
    if estimated.any():
        fig.add_scatter(
            x=[None], y=[None], mode="markers", name="Estimated", marker={"symbol": "circle-open", "color": base.GREY}
        )
    for j, update in zip(pair, (fig.update_xaxes, fig.update_yaxes), strict=True):
        # The measured values set the view: a group known mostly by limits can have a vast ellipse.
        low, high = np.nanmin(data.values[:, j]), np.nanmax(data.values[:, j])
        view = [low - 0.1 * (high - low), high + (0.3 if (data.sides[:, j] > 0).any() else 0.1) * (high - low)]
        update(base.ticks(_scale(fit, j), *view), range=view)
    return fig


def selection(fit: Mixture) -> go.Figure:
    """BIC against the number of groups for each family. Spikes are left off."""
    fig = base.figure("Number of groups", "BIC (lower is better)", 360, xaxis={"dtick": 1}, showlegend=True)
    sound = fit.candidates[~fit.candidates["spike"]]
    for number, (family, own) in enumerate(sound.groupby("covariance", sort=False)):
        style = {"color": base.colour(number), "symbol": base.SYMBOLS[number], "size": 8}
        fig.add_scatter(x=own["k"], y=own["bic"], mode="lines+markers", name=family, marker=style)
    return fig.add_scatter(
        x=[fit.k],
        y=[fit.bic],
        mode="markers",
        name="chosen",
        marker={"symbol": "circle-open", "size": 22, "color": base.GREY},
    )
