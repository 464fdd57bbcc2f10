"""Where a row's values stand among those of their columns."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from app.views.scale import shares
from app.views.spread import spread_of

BINS = 16
CLIPPED_SHARE = 0.01  # at each end, so that an outlier does not squeeze the rest into one bar
NOTABLE = 0.25
RARE_PERCENT = 5


@dataclass(frozen=True)
class Standing:
    words: str
    is_rare: bool
    bars: str  # the column's histogram, as an SVG path in a box of BINS × 20
    marker: float | None  # how far along the histogram the value lies, from 0 to 1


class Standings:
    def __init__(self, folder: Path, row: np.ndarray) -> None:
        self._folder, self._spread = folder, spread_of(folder)
        self._values = values = np.asarray(row, dtype=np.float64)
        quantiles = self._spread.quantiles
        # Equal values count on both sides, so that a column's commonest value is never unusual.
        above, below = (quantiles >= values).mean(axis=0), (quantiles <= values).mean(axis=0)
        self._known = np.isfinite(values) & np.isfinite(quantiles[0])
        self._tail, self._is_high = np.where(self._known, np.minimum(above, below), NOTABLE), above < below

    def order(self) -> np.ndarray:
        """The features, most unusual first. Of two equally rare values, the further out comes first."""
        spread = self._spread
        with np.errstate(all="ignore"):
            distance = np.abs(self._values - spread.at(0.5)) / (spread.high - spread.low)
        return np.lexsort((-np.nan_to_num(distance), self._tail))

    def of(self, feature: int) -> Standing:
        bars, low, high = _histogram(self._folder, feature)
        if not self._known[feature]:
            return Standing(
                "rarely filled" if math.isfinite(self._values[feature]) else "missing", False, bars, None
            )
        value, tail = float(self._values[feature]), float(self._tail[feature])
        marker = (
            float(value > high) if not low <= value <= high else float(shares(np.array(value), low, high))
        )
        if tail > NOTABLE:
            return Standing("typical", False, bars, marker)
        end = "top" if self._is_high[feature] else "bottom"
        percent = max(round(100 * tail), 1)
        return Standing(f"{end} {percent}%", percent <= RARE_PERCENT, bars, marker)


@lru_cache(maxsize=8192)
def _histogram(folder: Path, feature: int) -> tuple[str, float, float]:
    spread = spread_of(folder)
    column = spread.quantiles[:, feature]
    if np.isnan(column[0]):
        return "", 0.0, 0.0
    low, high = spread.usual_range(feature, CLIPPED_SHARE)
    counts = np.bincount((shares(column, low, high) * BINS).clip(0, BINS - 1).astype(int))
    heights = np.ceil(20 * counts / counts.max()).astype(int).tolist()
    return "".join(f"M{at} 20v-{height}h.85V20z" for at, height in enumerate(heights) if height), low, high
