"""The columns that a mixture is fitted to, on their chosen scales."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from emcore import em
from emcore.messages import InputError, Note, count, listing
from emcore.tables.scales import find_scale
from emcore.tables.table import QUANTITIES, Table

_LOG_SPAN = 30.0  # below this ratio, skew is as likely to be a second group as a sign of a log scale


@dataclass(frozen=True)
class Data:
    table: Table
    positions: list[int]
    logged: list[bool]
    rows: np.ndarray  # those of the table that have any value
    values: np.ndarray  # (rows, d): log10 where logged, with each limit's value in its cell
    sides: np.ndarray
    ties: list[dict[float, int]]  # for each column, heavily repeated values (as in `values`) and their counts
    notes: list[Note]

    @property
    def titles(self) -> list[str]:
        return [self.table.title(j) for j in self.positions]

    def standardised(self, *, common_spread: bool) -> tuple[em.Sample, np.ndarray, np.ndarray]:
        """The sample, and the centres and spreads that undo it. Spheres need one spread for all columns."""
        scaled, centre, spread = em.standardise(self.values)
        if common_spread:
            scaled *= spread / spread.max()
            spread = np.full(len(spread), spread.max())
        return em.Sample(scaled, self.sides), centre, spread


def prepare(table: Table, columns: Sequence[Hashable] | None, scale: str, ties_as_limits: bool) -> Data:
    positions = _positions(table, columns)
    values, sides = table.censored(positions)
    measured = [column[~np.isnan(column) & (side == 0)] for column, side in zip(values.T, sides.T, strict=True)]
    fullest = max(map(len, measured))
    fewest = min(5, fullest)
    if columns is None:
        # With about as many columns as values, the others fit a column exactly and the likelihood has no maximum.
        fewest = max(fewest, min(2 * len(positions), fullest // 4))
    usable = [len(own) >= max(fewest, 2) and np.ptp(own) > 0 for own in measured]
    unusable = listing(f"'{table.columns[j].name}'" for j, ok in zip(positions, usable, strict=True) if not ok)
    if not any(usable):
        raise InputError(f"There is no spread to fit in {unusable}: it is empty or constant. Choose another column.")
    notes = [Note(f"Left out, for being constant or having under {fewest} values: {unusable}.")] if unusable else []
    positions = [j for j, ok in zip(positions, usable, strict=True) if ok]
    if unusable:
        values, sides = values[:, usable], sides[:, usable]
    del measured

    logged, ties = [], []
    for j, position in enumerate(positions):
        own, name = values[:, j], f"'{table.columns[position].name}'"
        logged.append(_wants_log(table, position, own[~np.isnan(own)], scale))
        piles = _piles(own[~np.isnan(own) & (sides[:, j] == 0)])
        for value, number in piles.items():
            side = int(value == np.nanmax(own)) - int(value == np.nanmin(own))
            text = f"{name} has {number:,} values of exactly {value:,.10g}"
            if side and value != 0 and ties_as_limits:
                sides[(own == value) & (sides[:, j] == 0), j] = side
                notes.append(
                    Note(
                        f"{text}. That looks like a code or the end of a scale, so they count as “at "
                        f"{'least' if side > 0 else 'most'} {value:,.10g}”."
                    )
                )
            else:
                notes.append(Note(f"{text}. Such ties can draw a group onto one value, as a spike."))
        if logged[-1]:
            values[:, j] = np.log10(own)
            notes.append(Note(f"{name} is fitted on a log scale, so its means and SDs are of log10 values."))
        ties.append({float(np.log10(value)) if logged[-1] else value: number for value, number in piles.items()})
    rows = np.flatnonzero(~np.isnan(values).all(1))
    if blank := len(values) - len(rows):
        notes.append(Note(f"{count(blank, 'row')} with no value in the chosen columns could not be placed in a group."))
        values, sides = values[rows], sides[rows]
    return Data(table, positions, logged, rows, values, sides, ties, notes)


def _positions(table: Table, columns: Sequence[Hashable] | None) -> list[int]:
    if columns is None or not len(columns):
        modelled = [j for j, column in enumerate(table.columns) if column.modelled]
        if not modelled:
            raise InputError(
                "The table has no column of numbers to fit. Check how it was read, and the columns' roles."
            )
        # Flags and scores are all ties, which groups collapse onto. A program's own columns are taken as meant.
        skipped = ("flag", "score") if table.source else ("flag",)
        return [j for j in modelled if table.columns[j].kind not in skipped] or modelled
    names = [columns] if isinstance(columns, str) else columns
    positions = list(dict.fromkeys(j for name in names for j in table.positions(name)))
    for j in positions:
        if table.columns[j].kind not in QUANTITIES:
            raise InputError(
                f"Column '{table.columns[j].name}' holds labels. Choose a column of numbers, or set its role to fill."
            )
    return positions


def _wants_log(table: Table, position: int, values: np.ndarray, scale: str) -> bool:
    column = table.columns[position]
    if column.scale != "auto" and scale != "log":
        scale = column.scale
    if scale == "log" and values.min() <= 0:
        raise InputError(
            f"Column '{column.name}' has values of zero or less, which a log scale cannot hold. Use the linear scale."
        )
    if scale != "auto" or values.min() <= 0:
        return scale == "log"
    low, high = np.quantile(values, [0.05, 0.95])
    return bool(high > _LOG_SPAN * low) and find_scale(column, values).kind == "log"


def _piles(values: np.ndarray) -> dict[float, int]:
    """Values repeated far more often than rounding explains."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 4:
        return {}
    heavy = counts >= max(5, 0.05 * len(values), 3 * np.quantile(np.sort(counts)[:-1], 0.9))
    return dict(zip(distinct[heavy].tolist(), counts[heavy].tolist(), strict=True))
