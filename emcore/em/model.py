"""What is fitted: the parameters, the covariance families and the prior."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

# No component's variance may fall below this along any direction, in standardised units.
# It keeps the likelihood finite at tied points and exactly collinear columns.
FLOOR = 1e-9
# The fixed part of the adaptive ridge, which gives exactly collinear columns a finite optimum.
_LEAST_RIDGE = 1e-7


@dataclass(frozen=True)
class Params:
    weights: np.ndarray  # (B, k)
    means: np.ndarray  # (B, k, d)
    covariances: np.ndarray  # (B, k, d, d); the scatter matrices when ν is finite

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, runs: Any) -> "Params":
        """A copy of the runs chosen by a list of positions or a mask."""
        return Params(self.weights[runs], self.means[runs], self.covariances[runs])

    def put(self, runs: np.ndarray, other: "Params") -> None:
        """Overwrite the chosen runs in place."""
        self.weights[runs] = other.weights
        self.means[runs] = other.means
        self.covariances[runs] = other.covariances

    @staticmethod
    def join(parts: Sequence["Params"]) -> "Params":
        return Params(
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.covariances for part in parts]),
        )


class Family(NamedTuple):
    """A constraint on covariances: the best one given free estimates and row counts, and its size."""

    project: Callable[[np.ndarray, np.ndarray], np.ndarray]
    parameters: Callable[[int, int], int]


def _tied(free: np.ndarray, counts: np.ndarray) -> np.ndarray:
    pooled = np.einsum("bk,bkij->bij", counts / counts.sum(1, keepdims=True), free)
    return np.repeat(pooled[:, None], counts.shape[1], axis=1)


def _spherical(free: np.ndarray, counts: np.ndarray) -> np.ndarray:
    d = free.shape[-1]
    return np.einsum("bkii,mn->bkmn", free, np.eye(d) / d)


FAMILIES = {
    "full": Family(lambda free, _: free, lambda k, d: k * d * (d + 1) // 2),
    "tied": Family(_tied, lambda k, d: d * (d + 1) // 2),
    "diagonal": Family(lambda free, _: free * np.eye(free.shape[-1]), lambda k, d: k * d),
    "spherical": Family(_spherical, lambda k, d: k),
}


@dataclass(frozen=True)
class Prior:
    """Shrinks each covariance towards a target, as if `rows` more rows had that covariance.

    Without a target it is an adaptive ridge: the target is diagonal and holds each column's
    variance given all the others, estimated along with the rest. That steadies loose relations as
    any ridge does, yet leaves a tight one (°C and K) tight.
    """

    rows: float
    target: np.ndarray | None = None  # (B, d, d)

    def aim(self, precisions: np.ndarray) -> np.ndarray:
        """The target for each component, given precisions (B, k, d, d)."""
        if self.target is not None:
            return self.target[:, None]
        return np.eye(precisions.shape[-1]) * (1 / np.einsum("bkii->bki", precisions) + _LEAST_RIDGE)[..., None]

    def log_density(self, precisions: np.ndarray, log_dets: np.ndarray) -> np.ndarray:
        """What the prior adds to each run's objective, (B,)."""
        if self.target is None:
            diagonal = np.einsum("bkii->bki", precisions)
            misfit = (np.log(diagonal) + _LEAST_RIDGE * diagonal).sum(-1)
        else:
            misfit = np.einsum("bij,bkij->bk", self.target, precisions)
        return -0.5 * self.rows * (log_dets + misfit).sum(1)


@dataclass(frozen=True)
class Model:
    nu: float = np.inf
    family: str = "full"
    prior: Prior | None = None

    def take(self, runs: np.ndarray) -> "Model":
        if self.prior is None or self.prior.target is None:
            return self
        return replace(self, prior=Prior(self.prior.rows, self.prior.target[runs]))
