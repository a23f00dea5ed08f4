"""One EM step: gather the E-step's sums over all rows, then maximise."""

from typing import NamedTuple

import numpy as np

from emcore import progress
from emcore.em import estep, linalg
from emcore.em.model import FAMILIES, Model, Params
from emcore.em.sample import Chunk, Sample


class Step(NamedTuple):
    objective: np.ndarray  # (B,) at the parameters that went in; NaN where the run has broken down
    noise: np.ndarray  # (B,) how far rounding alone can move the objective
    following: Params


class _Sums:
    """Expected sufficient statistics, taken about the current means so that they do not cancel."""

    def __init__(self, parts: estep.Components) -> None:
        self.parts = parts
        size, d = parts.means.shape
        self.log_likelihood = np.zeros(parts.runs)
        self.count = np.zeros(size)
        self.weight = np.zeros(size)
        self.first = np.zeros((size, d))
        self.second = np.zeros((size, d, d))

    def add(self, chunk: Chunk, row_weights: np.ndarray | None) -> None:
        size, d = self.first.shape
        found = estep.expect(chunk, self.parts)
        shares, log_density = found.responsibilities, found.log_density
        if row_weights is not None:
            chosen = row_weights[:, chunk.rows]
            log_density *= chosen
            shares *= np.repeat(chosen, self.parts.k, axis=0)
        weights = shares if found.weights is None else shares * found.weights
        weighted = found.residuals * weights[:, None]
        count = shares.sum(1)
        self.log_likelihood += log_density.sum(1)
        self.count += count
        self.weight += count if found.weights is None else weights.sum(1)
        self.first += np.einsum("cdn->cd", weighted)
        self.second += weighted @ found.residuals.swapaxes(1, 2)
        # The gaps' own covariance: without it this would be fill-and-refit, not EM.
        for block, covariance in zip(chunk.blocks, found.covariances, strict=True):
            covariance *= np.add.reduceat(shares[:, block.rows], block.firsts, axis=1).T
            places = estep.entries(block, d)
            if size > 1:
                places = places[..., None] + np.arange(size) * d * d
            self.second += np.bincount(places.ravel(), covariance.ravel(), size * d * d).reshape(size, d, d)


def step(sample: Sample, params: Params, model: Model, row_weights: np.ndarray | None, done: float) -> Step:
    """The objective at `params`, and the parameters one step on. `done` is the progress to report."""
    runs, k, d = params.means.shape
    parts = estep.Components(params, model.nu)
    sums = _Sums(parts)
    for chunk in sample.chunks(runs * k):
        progress.report(done)
        sums.add(chunk, row_weights)

    precisions = parts.precisions.reshape(runs, k, d, d)
    shift = sums.first / sums.weight[:, None]
    scatter = (sums.second - shift[:, :, None] * sums.first[:, None]).reshape(runs, k, d, d)
    counts = rows = sums.count.reshape(runs, k)
    objective = sums.log_likelihood
    if model.prior:
        objective += model.prior.log_density(precisions, parts.log_dets.reshape(runs, k))
        scatter += model.prior.rows * model.prior.aim(precisions)
        rows = counts + model.prior.rows
    free = (scatter + scatter.swapaxes(2, 3)) / (2 * rows[..., None, None])
    covariances = FAMILIES[model.family].project(free, rows)

    broken = ~np.isfinite(covariances).all((1, 2, 3)) | (rows.min(1) < 1e-8)
    objective[broken] = np.nan
    covariances[broken] = np.eye(d)
    condition = np.einsum("bkii,bkii->b", precisions, params.covariances)
    noise = 2e-15 * (np.abs(objective) + sample.n * condition)
    means = params.means + shift.reshape(runs, k, d)
    return Step(objective, noise, Params(counts / counts.sum(1, keepdims=True), means, linalg.floor(covariances)))
