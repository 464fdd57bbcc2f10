"""What is usual in a dataset, so that one row can be judged against it."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from app.rows import Rows

SAMPLE_VALUES = 500_000
SAMPLE_ROWS = (20, 2000)
TAIL = 0.05


@dataclass(frozen=True)
class Spread:
    """Each column's middle 90%, NaN where it has no finite value, and the extremes of all columns."""

    low: np.ndarray
    high: np.ndarray
    smallest: float
    largest: float


@lru_cache(maxsize=16)
def spread_of(folder: Path) -> Spread:
    """From a sample of the rows stored in `folder`, which never changes."""
    values = Rows(folder).values
    rows, columns = values.shape
    size = min(rows, int(np.clip(SAMPLE_VALUES // columns, *SAMPLE_ROWS)))
    chosen = np.sort(np.random.default_rng(0).choice(rows, size, replace=False))
    sample = np.array(values[chosen], dtype=np.float64)
    finite = np.isfinite(sample)
    extremes = (sample[finite].min(), sample[finite].max()) if finite.any() else (0.0, 0.0)
    sample[~finite] = np.nan
    sample.sort(axis=0)  # NaN goes last
    last = np.maximum(finite.sum(axis=0) - 1, 0)
    tail, each = np.rint(last * TAIL).astype(int), np.arange(columns)
    return Spread(sample[tail, each], sample[last - tail, each], *extremes)
