"""Quantiles of each column, from a sample of the rows, against which one row can be shown."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from app.store.rows import Rows

SAMPLE_VALUES = 500_000
SAMPLE_ROWS = (20, 2000)
STEPS = 200
TAIL = 0.05


@dataclass(frozen=True)
class Spread:
    quantiles: np.ndarray  # evenly spaced, by column; NaN where a column has no finite value
    smallest: float  # of all columns
    largest: float

    def at(self, share: float) -> np.ndarray:
        """Each column's quantile at `share`, which runs from 0 to 1."""
        return self.quantiles[round(share * (len(self.quantiles) - 1))]

    def usual_range(self, column: int, tail: float) -> tuple[float, float]:
        """A column's range without its two tails, or its whole range if the middle is constant."""
        low, high = float(self.at(tail)[column]), float(self.at(1 - tail)[column])
        return (low, high) if low < high else (float(self.at(0)[column]), float(self.at(1)[column]))

    @property
    def low(self) -> np.ndarray:
        return self.at(TAIL)

    @property
    def high(self) -> np.ndarray:
        return self.at(1 - TAIL)


def sample_of(rows: Rows) -> np.ndarray:
    """A sorted sample of usable rows, the same on every call. Wider rows get a smaller sample."""
    usable = None if rows.usable is None else np.flatnonzero(rows.usable)
    count = rows.manifest.rows if usable is None else len(usable)
    size = min(count, int(np.clip(SAMPLE_VALUES // max(rows.values.shape[1], 1), *SAMPLE_ROWS)))
    sample = np.sort(np.random.default_rng(0).choice(count, size, replace=False))
    return sample if usable is None else usable[sample]


@lru_cache(maxsize=16)
def spread_of(folder: Path) -> Spread:
    """The quantiles of the rows in `folder`. Stored rows never change, so this is cached."""
    rows = Rows(folder)
    sample = np.array(rows.values[sample_of(rows)], dtype=np.float64)
    finite = np.isfinite(sample)
    extremes = (sample[finite].min(), sample[finite].max()) if finite.any() else (0.0, 0.0)
    sample[~finite] = np.nan
    sample.sort(axis=0)  # NaN goes last
    last = np.maximum(finite.sum(axis=0) - 1, 0)
    places = np.rint(np.outer(np.linspace(0, 1, min(len(sample), STEPS + 1)), last)).astype(int)
    return Spread(np.take_along_axis(sample, places, axis=0), *extremes)
