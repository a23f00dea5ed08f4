"""Intervals for a mixture's weights, means and SDs, by refitting it to resampled rows."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from emcore import em, progress

_MOST_ROWS = 5000
_BATCH = 50


def summary(params: em.Params) -> np.ndarray:
    """Weights, means and SDs side by side, (B, k, 1 + 2d)."""
    sds = np.sqrt(np.einsum("bkii->bki", params.covariances))
    return np.concatenate([params.weights[..., None], params.means, sds], axis=2)


def align(refit: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Reorder a refit's components (k, 1 + 2d) to match the fitted ones, undoing any label switching."""
    d = fitted.shape[1] // 2
    gaps = (refit[None, :, 1:] - fitted[:, None, 1:]) / np.tile(fitted[:, None, 1 + d :], 2)
    return refit[linear_sum_assignment((gaps**2).sum(2))[1]]


def replicates(sample: em.Sample, fitted: em.Run, family: str, count: int, seed: int) -> np.ndarray:
    """Summaries of up to `count` refits. Those that fail or collapse are left out."""
    rng = np.random.default_rng([seed, 3])
    part = sample.subsample(_MOST_ROWS, rng)
    found, own = [], summary(fitted.params)[0]
    for start in range(0, count, _BATCH):
        size = min(_BATCH, count - start)
        weights = rng.multinomial(part.n, np.full(part.n, 1 / part.n), size).astype(float)
        with progress.stage(start / count, (start + size) / count):
            runs = em.run(
                part,
                fitted.params.take([0] * size),
                em.Model(family=family),
                row_weights=weights,
                tolerance=1e-3,
                max_steps=100,
            )
        sound = (
            run for run in runs if run.stop not in ("failed", "fell") and not (run.floored & ~fitted.floored).any()
        )
        found += [align(summary(run.params)[0], own) for run in sound]
    refits = np.reshape(found, (-1, *own.shape))
    if part is not sample and len(refits):
        # Refits to a sample of a long table vary more, by the square root of the ratio of rows.
        refits = own + (refits - refits.mean(0)) * np.sqrt(part.n / sample.n)
    return refits
