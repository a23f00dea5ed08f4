"""The fitted model: a calibrated distribution for any cell, given the rest of its row."""

from typing import NamedTuple

import numpy as np

from emcore import em, progress
from emcore.em import starts
from emcore.imputation import calibration, members
from emcore.imputation.design import Design, Rows
from emcore.imputation.kernel import KernelModel, Points
from emcore.imputation.members import Average, Moments
from emcore.imputation.twins import find_twins

MODELS = ("auto", "normal", "t", "ensemble")
_TRAINING_ROWS = 2000
_HELD_PER_COLUMN, _HELD_IN_ALL = 500, 20_000
_BATCH_CELLS = 500_000
_LIGHT_RIDGE = 0.25
_FEWEST_ENSEMBLE_ROWS, _MOST_ENSEMBLE_ROWS, _MOST_ENSEMBLE_WORK = 20, 20_000, 4e10


class Cells(NamedTuple):
    """Cells with a predicted distribution each, in standardised units."""

    rows: np.ndarray
    columns: np.ndarray
    centre: np.ndarray
    scale: np.ndarray


def choose_model(sample: em.Sample) -> tuple[str, str]:
    """The model that suits a table's size and shape, and the reason."""
    work = members.COMPONENTS * (1 + members.MEMBER_STEPS * min(1, _TRAINING_ROWS / sample.n))
    work *= np.sum(sample.d**2 + sample.missing.sum(1) ** 3.0)
    if sample.d < 2:
        return "normal", "there is only one column to model"
    if sample.n < _FEWEST_ENSEMBLE_ROWS:
        return "normal", "there are too few rows to find families of solvents"
    if sample.n > _MOST_ENSEMBLE_ROWS or work > _MOST_ENSEMBLE_WORK:
        return "normal", "the ensemble would be slow on a table this large"
    return ("ensemble", "the table is large enough to hold families of solvents, and small enough to fit quickly")


class Predictor:
    """`pooled` is the one-component fit to all rows, and `held` the held-out predictions of measured cells."""

    def __init__(self, design: Design, rows: Rows, model: str, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.design, self.width = design, len(design.targets)
        self.nu = members.NU if model == "t" else np.inf
        self.mixtures: Average | None = None
        self.member_traces: list[np.ndarray] = []
        self.kernels: list[KernelModel] = []
        self.weights: list[np.ndarray] = []
        split = 0.15 if model == "ensemble" else 0.8
        with progress.stage(0, split):
            # Within a few hundredths of a standard error of the optimum.
            self.pooled = starts.fit_single(rows.sample, members.single_model(rows.sample.d, self.nu), tolerance=1e-3)
        self.training_rows = _training_rows(rows.sample, self.width, rng)
        self.training = training = rows.take(self.training_rows)
        folds = rng.permutation(training.sample.n) % members.FOLDS
        self._rows, self._folds = rows, np.full(rows.sample.n, -1, np.int8)
        self._folds[self.training_rows] = folds
        self.light: list[Average] = []
        n, d = training.sample.n, training.sample.d
        with progress.stage(split, 0.9):
            singles = members.fit_folds(training.sample, folds, members.single_model(d, self.nu))
            if model == "ensemble" and 2 * d < n < 10 * d:
                # Here the strength of the ridge matters, so a lighter one is offered as well.
                light = members.fit_folds(
                    training.sample, folds, members.single_model(d, self.nu, _LIGHT_RIDGE), singles
                )
                self.light = [Average([light], self.nu)]
            if model == "ensemble":
                self.mixtures, self.member_traces = members.fit_mixtures(training.sample, folds, singles, rng)
        with progress.stage(0.9, 1):
            self._learn_from_held_out(Average([singles], self.nu), folds, rng)
        training.sample.release()

    def _learn_from_held_out(self, singles: Average, folds: np.ndarray, rng: np.random.Generator) -> None:
        training, sample = self.training, self.training.sample
        most = min(_HELD_PER_COLUMN, _HELD_IN_ALL // self.width)
        picks = [rng.permutation(np.flatnonzero(~np.isnan(sample.values[:, j])))[:most] for j in range(self.width)]
        rows, columns = np.concatenate(picks), np.repeat(np.arange(self.width), list(map(len, picks)))
        models = [singles, *self.light, self.mixtures] if self.mixtures else [singles]
        found = [Moments(*np.empty((2, len(rows), sample.d))) for _ in models]
        for fold in np.unique(folds[rows]):
            own = np.flatnonzero(folds[rows] == fold)
            hidden = training.hiding(rows[own], columns[own])
            for model, moments in zip(models, found, strict=True):
                moments.mean[own], moments.variance[own] = model.without(fold).predict(hidden)

        # A limit stands in as one draw from beyond it: leaving it out would bias all that follows.
        at = np.arange(len(rows)), columns
        sides = sample.sides[rows, columns]
        values = sample.values[rows, columns]
        drawn = calibration.quantile(
            rng.random(len(rows)), found[-1].mean[at], np.sqrt(found[-1].variance[at]), 30, values, sides
        )
        values = np.where(sides != 0, drawn, values)

        by_column = [np.flatnonzero(columns == j) for j in range(self.width)]
        centre, variance = found[0].mean[at], found[0].variance[at]
        self.domains = [
            _Domain(found[0].mean[own], j, np.sum(~sample.missing[:, j])) for j, own in enumerate(by_column)
        ]
        if self.mixtures:
            opinions = []
            for j, own in enumerate(by_column):
                progress.report(j / self.width)
                points = Points(found[-1].mean[own], found[-1].variance[own, j], training.take(rows[own]))
                self.kernels.append(kernel := KernelModel(j, self.pooled.params.covariances[0, 0], points, values[own]))
                opinions.append(np.column_stack([*(moments.mean[own, j] for moments in found), kernel.left_out]))
            # The fewer the rows, the more the evidence must show before the single normal gives way.
            plain = np.clip(20 / sample.n, 0.2, 0.5)
            errors = [opinion - values[own, None] for opinion, own in zip(opinions, by_column, strict=True)]
            self.weights = calibration.blend_weights(
                errors, np.r_[[plain / (len(found) - 1)] * (len(found) - 1), 0.4 * (1 - plain), 0.6 * (1 - plain)]
            )
            for j, own in enumerate(by_column):
                centre[own] = opinions[j] @ self.weights[j]
                variance[own] = _blend_variance(self.kernels[j].points.variance, self.kernels[j].left_out_variance)
        else:
            for j, own in enumerate(by_column):
                variance[own] *= self.domains[j].inflation(found[0].mean[own])

        measured = np.where(sample.missing, np.nan, sample.values)
        self.twins = find_twins(self.design, measured[:, : self.width])
        held = Cells(rows, columns, centre, np.sqrt(variance))
        served = self._use_twins(Cells(rows, columns, centre.copy(), held.scale.copy()), measured)
        low, high = np.array([self.design.bounds(j) for j in range(self.width)]).T
        ratios = (values - np.clip(centre, low[columns], high[columns])) / held.scale
        counted = (
            ~served
            & ~np.array([scale.whole and scale.maximum - scale.minimum == 1 for scale in self.design.scales])[columns]
        )
        self.calibration = calibration.calibrate(ratios[counted], columns[counted], self.width)
        held.scale[:] *= self.calibration.factors[columns]
        self._use_twins(held, measured)
        self.held = Cells(self.training_rows[rows], *held[1:])
        self.held_values = values

    def _use_twins(self, cells: Cells, measured: np.ndarray) -> np.ndarray:
        """Overwrite the cells whose twin is measured, and say which they were."""
        served = np.zeros(len(cells.rows), bool)
        for twin in self.twins:
            own = np.flatnonzero(cells.columns == twin.target)
            centre, sd = twin.predict(self.design, measured[cells.rows[own], twin.source])
            known = ~np.isnan(centre)
            cells.centre[own[known]], cells.scale[own[known]] = centre[known], sd[known]
            served[own[known]] = True
        return served

    def density(self, j: int, standard: np.ndarray) -> np.ndarray:
        """Target j's fitted density over all rows, at those standardised values."""
        model = self.mixtures or Average([self.pooled.params], self.nu)
        column = em.Sample(standard[:, None])
        margins = (em.Params(p.weights, p.means[..., [j]], p.covariances[..., [j], :][..., [j]]) for p in model.batches)
        return np.mean([np.exp(em.posterior(column, p, model.nu).log_density).mean(0) for p in margins], axis=0)

    def predict(self, table: Rows, wanted: np.ndarray) -> Cells:
        """The cells of a mask (n, targets), in row order. What such a cell itself holds plays no part."""
        parts = []
        size = max(100, _BATCH_CELLS // (table.sample.d * (members.FOLDS * 4 if self.mixtures else 1)))
        needed = np.flatnonzero(wanted.any(1))
        folds = self._folds if table is self._rows else np.full(table.sample.n, -1)
        for start in range(0, max(len(needed), 1), size):
            batch = needed[start : start + size]
            with progress.stage(start / (len(needed) + 1), (start + len(batch)) / (len(needed) + 1)):
                cells = self._predict_batch(table.take(batch), wanted[batch], folds[batch])
            parts.append(
                cells._replace(rows=batch[cells.rows].astype(np.int32), columns=cells.columns.astype(np.int16))
            )
        return Cells(*(np.concatenate(field) for field in zip(*parts, strict=True)))

    def _predict_batch(self, table: Rows, wanted: np.ndarray, folds: np.ndarray) -> Cells:
        rows, columns = np.nonzero(wanted)
        cells = Cells(rows, columns, np.empty(len(rows)), np.empty(len(rows)))
        if not len(rows):
            return cells
        sample, source = table.sample, rows.copy()
        if (occupied := np.flatnonzero(~np.isnan(sample.values[rows, columns]))).size:
            copies = table.hiding(rows[occupied], columns[occupied])
            source[occupied] = sample.n + np.arange(len(occupied))
            folds = np.r_[folds, folds[rows[occupied]]]
            sample = em.Sample(np.vstack([sample.values, copies.values]), np.vstack([sample.sides, copies.sides]))
        single = Average([self.pooled.params], self.nu).predict(sample)
        mixed = self.mixtures and self.mixtures.predict(sample, folds)
        light = [model.predict(sample).mean for model in self.light]
        for j in np.unique(columns):
            own = np.flatnonzero(columns == j)
            at = source[own]
            centre = single.mean[at, j]
            if mixed:
                points = Points(mixed.mean[at], mixed.variance[at, j], table.take(rows[own]))
                smooth, smooth_variance = self.kernels[j].predict(points)
                centre = (
                    np.column_stack([centre, *(mean[at, j] for mean in light), points.completed[:, j], smooth])
                    @ self.weights[j]
                )
                variance = _blend_variance(points.variance, smooth_variance)
            else:
                variance = single.variance[at, j] * self.domains[j].inflation(single.mean[at])
            cells.centre[own], cells.scale[own] = centre, np.sqrt(variance) * self.calibration.factors[j]
        if self.twins:
            self._use_twins(cells, np.where(table.sample.missing, np.nan, table.sample.values))
        return cells


def _blend_variance(mixtures: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    return np.sqrt(mixtures * kernel)


class _Domain:
    """Where the rows that have a column measured lie. The farther from them, the less sure a regression is."""

    def __init__(self, completed: np.ndarray, column: int, count: int) -> None:
        self.others = np.arange(completed.shape[1]) != column
        known = completed[:, self.others]
        self.centre = known.mean(0)
        scatter = (known - self.centre).T @ (known - self.centre) * count / len(known)
        self.precision = np.linalg.inv(scatter + (known.shape[1] + 2) * np.eye(known.shape[1]))

    def inflation(self, completed: np.ndarray) -> np.ndarray:
        offsets = completed[:, self.others] - self.centre
        return 1 + np.einsum("ij,ij->i", offsets @ self.precision, offsets)


def _training_rows(sample: em.Sample, width: int, rng: np.random.Generator) -> np.ndarray:
    """All rows, or on a long table a sample in which even the sparsest column is well represented."""
    if sample.n <= _TRAINING_ROWS:
        return np.arange(sample.n)
    chosen = np.zeros(sample.n, bool)
    chosen[rng.choice(sample.n, _TRAINING_ROWS, replace=False)] = True
    for j in range(width):
        if (short := 200 - np.sum(~sample.missing[chosen, j])) > 0:
            chosen[rng.permutation(np.flatnonzero(~sample.missing[:, j] & ~chosen))[:short]] = True
    return np.flatnonzero(chosen)
