"""A mixture as tables for people: its groups and their members."""

import numpy as np
import pandas as pd

from emcore.messages import listing
from emcore.mixture.fit import Mixture


def groups(fit: Mixture) -> pd.DataFrame:
    """One line for each group: its share, its centre and spread in each column, and its clearest members."""
    data, assigned = fit._data, fit._shares.argmax(1)
    sds = np.sqrt(np.einsum("kii->ki", fit.covariances))
    table: dict[str, object] = {
        "Group": np.arange(1, fit.k + 1),
        "Weight": fit.weights,
        "Members": np.bincount(assigned, minlength=fit.k),
    }
    for j, (title, logged) in enumerate(zip(data.titles, data.logged, strict=True)):
        if logged:
            table[f"{title}: median"] = 10 ** np.minimum(fit.means[:, j], 300)
        table[f"{title}: mean{' of log10' * logged}"] = fit.means[:, j]
        table[f"{title}: SD{' of log10' * logged}"] = sds[:, j]
    if any(column.kind == "name" for column in data.table.columns):
        typical = fit._posterior.log_density[0] + np.log(fit._shares.max(1)) - 1e6 * np.isnan(data.values).sum(1)
        order = np.argsort(-typical)
        table["Typical members"] = [
            listing(data.table.row_names[data.rows[order[assigned[order] == g][:3]]]) for g in range(fit.k)
        ]
    if fit._spikes.any():
        table["Spike"] = np.where(fit._spikes, "yes", "")
    return pd.DataFrame(table)


def members(fit: Mixture) -> pd.DataFrame:
    """Each row's name, group and chances, and its values in the fitted columns."""
    data = fit._data
    values = data.table.frame.iloc[:, data.positions].set_axis(data.titles, axis=1).reset_index(drop=True)
    marks = data.table.marks
    for j, position in enumerate(data.positions):
        if len(own := marks[(marks["column"] == position) & (marks["kind"] != "approximate")]):
            column = values.iloc[:, j].to_numpy(object, copy=True)
            column[own["row"]] = own["text"]
            values.isetitem(j, column)
    chances = fit.memberships.reset_index(drop=True).rename(columns={"group": "Group"})
    return pd.concat([pd.DataFrame({"Name": data.table.row_names}), chances, values], axis=1)
