"""The one EM loop: it steps a batch of runs, speeds up those that crawl, and decides when each stops."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from emcore import threads
from emcore.em import linalg
from emcore.em.model import FLOOR, Model, Params
from emcore.em.sample import Sample
from emcore.em.step import Step, step

# "approximate": with several limits in a row the objective is itself approximate, and has stopped rising.
# "fell" is a fault. "failed": a component lost all its rows, or the arithmetic broke down.
Stop = Literal["converged", "approximate", "step limit", "fell", "failed"]

_ACCELERATE_ABOVE = 0.5


@dataclass(frozen=True)
class Run:
    params: Params  # a batch of one
    trace: np.ndarray  # the objective at the start and after each step; it ends at `params`
    stop: Stop

    @property
    def converged(self) -> bool:
        return self.stop in ("converged", "approximate")

    @property
    def floored(self) -> np.ndarray:
        """Which components (k,) have no spread left in some direction."""
        return np.linalg.eigvalsh(self.params.covariances[0])[:, 0] < 2 * FLOOR


@threads.single()
def run(
    sample: Sample,
    start: Params,
    model: Model,
    *,
    row_weights: np.ndarray | None = None,
    max_steps: int = 5000,
    accelerate: bool = True,
    tolerance: float | None = None,
    path: list[Params] | None = None,
) -> list[Run]:
    """Climb from each start until the objective still to be gained is below `tolerance`.

    That is the last gain times the number of steps over which it would take to die away, so slow
    progress is not mistaken for arrival. The default leaves each estimate within about 1e-6 SD
    of the maximum on a small table, and within a twentieth of its standard error on any.
    `row_weights` (B, n) give each run its own share of the rows. For a single run, `path` collects
    the parameters behind each entry of the trace.
    """
    if tolerance is None:
        tolerance = min(1e-14 * sample.n**2, 1e-3)

    def advance(params: Params, runs: np.ndarray) -> Step:
        weights = None if row_weights is None else row_weights[runs]
        return step(sample, params, model.take(runs), weights, done)

    done = 0.0
    active = np.arange(len(start))
    current = Params(start.weights.copy(), start.means.copy(), linalg.floor(start.covariances.copy()))
    objective, noise, following = advance(current, active)
    traces = [[value] for value in objective]
    if path is not None:
        path.append(current.take(active))
    stops = np.full(len(start), "step limit", dtype=object)
    stops[np.isnan(objective)] = "failed"
    slowness, reach = np.ones(len(start)), np.full(len(start), 4.0)

    for number in range(max_steps):
        active = np.flatnonzero(stops == "step limit")
        if not active.size:
            break
        done = max((number + 1) / max_steps, 1 - active.size / len(start), number / (number + 20))
        before, after = current.take(active), following.take(active)
        taken = advance(after, active)
        gain = taken.objective - objective[active]
        rounding = np.maximum(noise[active], taken.noise)
        origin, middle, end = _vector(before), _vector(after), _vector(taken.following)
        move, bend = middle - origin, end - 2 * middle + origin
        rate = _norm(end - middle) / _norm(move)
        stride = _norm(move) / _norm(bend)
        slowness[active] = np.clip(stride, 0.9 * slowness[active], 1e6)

        arrived = (gain <= rounding) | ((gain * slowness[active] < tolerance) & (rate < 1))
        stops[active[arrived]] = "converged"
        stops[active[gain < -100 * rounding]] = "fell" if sample.exact else "approximate"
        stops[active[np.isnan(gain)]] = "failed"
        # A fault stays in the trace for all to see; a dip from rounding or approximation is not a step.
        moved = np.flatnonzero((gain >= 0) | (stops[active] == "fell"))
        current.put(active[moved], after.take(moved))
        following.put(active[moved], taken.following.take(moved))
        objective[active[moved]], noise[active[moved]] = taken.objective[moved], taken.noise[moved]

        slow = np.flatnonzero((stops[active] == "step limit") & (rate > _ACCELERATE_ABOVE))
        if accelerate and slow.size:
            # SQUAREM (Varadhan and Roland 2008): leap along the path, take one plain step from
            # there, and keep the result only where it beats the plain step.
            runs = active[slow]
            length = np.clip(stride[slow], 1, reach[runs])[:, None]
            leap = _params(origin[slow] + 2 * length * move[slow] + length**2 * bend[slow], start)
            landing = advance(leap, runs).following
            landed = advance(landing, runs)
            better = landed.objective >= objective[runs]
            current.put(runs[better], landing.take(better))
            following.put(runs[better], landed.following.take(better))
            objective[runs[better]], noise[runs[better]] = landed.objective[better], landed.noise[better]
            reach[runs] = np.where(better, np.maximum(reach[runs], 3 * length[:, 0]), length[:, 0] / 2 + 1)
        for position in active[moved]:
            traces[position].append(objective[position])
            if path is not None:
                path.append(current.take([position]))

    return [Run(current.take([b]), np.array(traces[b]), stops[b]) for b in range(len(start))]


def _norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("bi,bi->b", vectors, vectors)) + 1e-150


def _vector(params: Params) -> np.ndarray:
    """Each run as a vector in which any straight line stays a valid mixture of the same family."""
    parts = (np.sqrt(params.weights), params.means, np.linalg.cholesky(params.covariances))
    return np.concatenate([part.reshape(len(params), -1) for part in parts], axis=1)


def _params(vectors: np.ndarray, like: Params) -> Params:
    _, k, d = like.means.shape
    roots, means, factors = np.split(vectors, [k, k + k * d], axis=1)
    factors = factors.reshape(-1, k, d, d)
    weights = roots**2 / (roots**2).sum(1, keepdims=True)
    return Params(weights, means.reshape(-1, k, d), linalg.floor(factors @ factors.swapaxes(2, 3)))
