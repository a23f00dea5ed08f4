"""Hide a tenth of the cells at a time and fill them, with emcore and its peers.

The score is the mean over columns of RMSE / SD, so filling with the mean scores 1.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from threadpoolctl import threadpool_limits

import emcore
from benchmarks.datasets import Case, accuracy_cases

METHODS = ("auto", "normal", "iterative", "trees")
WITH_TREES = ("greenness", "acs")


def peer(name: str) -> Any:
    if name == "trees":
        return IterativeImputer(ExtraTreesRegressor(50, random_state=0), max_iter=4, random_state=0)
    return IterativeImputer(random_state=0)


def on_scoring_scale(case: Case, frame: pd.DataFrame) -> np.ndarray:
    frame = frame[case.numbers.columns].astype(float)
    for name in case.logged:
        # A fill of 0 has no logarithm; count it as ten times too low for the lowest value.
        frame[name] = np.log10(frame[name].clip(lower=case.numbers[name].min() / 10))
    return frame.to_numpy()


def score(case: Case, method: str, seed: int) -> tuple[float, float]:
    """The error, and the share of hidden cells inside their 90 % interval."""
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    truth = on_scoring_scale(case, case.numbers)
    centre, spread = np.nanmean(truth, 0), np.nanstd(truth, 0)
    folds = np.random.default_rng(seed).integers(0, 10, truth.shape)
    filled, covered = np.full((2, *truth.shape), np.nan)
    for fold in range(10):
        hidden = (folds == fold) & ~np.isnan(truth)
        if method in ("auto", "normal"):
            fit = emcore.impute(pd.concat([case.numbers.mask(hidden), case.labels], axis=1), method)
            found = on_scoring_scale(case, fit.completed)
            names = case.numbers.columns
            inside = (fit.lower[names] <= case.numbers) & (case.numbers <= fit.upper[names])
            covered[hidden] = inside.to_numpy()[hidden]
        else:
            found = peer(method).fit_transform(np.where(hidden, np.nan, (truth - centre) / spread)) * spread + centre
        filled[hidden] = np.where(np.isnan(found), centre, found)[hidden]
    error = np.mean(np.sqrt(np.nanmean((filled - truth) ** 2, 0)) / spread)
    return float(error), float(np.nanmean(covered))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--tables", nargs="+")
    chosen = parser.parse_args()
    print("| table | auto | normal | IterativeImputer | trees | auto / rival, worst seed | coverage: auto | normal |")
    print("|---" * 8 + "|")
    errors: dict[tuple[str, str], np.ndarray] = {}
    with ProcessPoolExecutor() as pool:
        for name, case in accuracy_cases().items():
            if chosen.tables and name not in chosen.tables:
                continue
            methods = [
                m
                for m in chosen.methods
                if (m != "trees" or name in WITH_TREES) and (m != "iterative" or case.labels is None)
            ]
            jobs = {method: [pool.submit(score, case, method, seed) for seed in chosen.seeds] for method in methods}
            results = {method: np.array([job.result() for job in own]) for method, own in jobs.items()}
            errors |= {(name, method): own[:, 0] for method, own in results.items()}
            # The rival is "trees" on the solvent tables, and elsewhere the better of the two linear methods.
            rivals = [errors[key] for key in [(name.removesuffix(" + SMILES"), "trees")] if key in errors]
            rivals = rivals or [errors[name, method] for method in ("normal", "iterative") if method in results]
            ratio = (
                f"{np.max(errors[name, 'auto'] / np.min(rivals, axis=0)):.3f}" if rivals and "auto" in results else ""
            )
            means = [f"{results[method][:, 0].mean():.3f}" if method in results else "" for method in METHODS]
            cover = [f"{results[method][:, 1].mean():.1%}" if method in results else "" for method in METHODS[:2]]
            print("|", " | ".join([name, *means, ratio, *cover]), "|", flush=True)


if __name__ == "__main__":
    main()
