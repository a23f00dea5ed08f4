"""Small tables that several tests use."""

import io

import numpy as np
import pandas as pd

import emcore


def read(text, **options):
    return emcore.read_table(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def said(result, words, warning=None):
    """Whether one of a result's notes contains those words."""
    return any(words in note and warning in (None, note.warning) for note in result.notes)


def correlated(n=120, d=4, gaps=0.15, seed=0):
    """One factor plus noise: the whole frame, and the same with gaps in all but the first column."""
    rng = np.random.default_rng(seed)
    whole = rng.normal(size=(n, 1)) + 0.4 * rng.normal(size=(n, d))
    whole = pd.DataFrame(whole, columns=[f"x{j}" for j in range(d)])
    return whole, whole.mask((rng.random((n, d)) < gaps) & (np.arange(d) > 0))


def with_limits(frame, column, limit):
    """The frame as a Table in which that column's values above the limit read ">limit"."""
    written = frame.astype(object)
    written.loc[frame[column] > limit, column] = f">{limit}"
    return read(written.to_csv(index=False))
