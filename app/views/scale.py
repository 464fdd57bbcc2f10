"""Placing values along an axis, whatever their size."""

import math
from typing import NamedTuple

import numpy as np


class Tick(NamedTuple):
    share: float  # of the way along the axis
    text: str


def shares(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 at `low` and 1 at `high`; a half if the two are equal. NaN stays NaN."""
    if low == high:
        return np.where(np.isnan(values), np.nan, 0.5)
    unit = max(abs(low), abs(high))  # the plain difference of two huge values may overflow
    with np.errstate(over="ignore"):
        return (values / unit - low / unit) / (high / unit - low / unit)


def ticks(low: float, high: float, *, smallest_step: float = 1e-300) -> list[Tick]:
    """A few round values between `low` and `high`."""
    if low == high:
        return [Tick(0.5, f"{low:,.12g}")]
    # No finer than 15 digits can tell apart.
    rough = max(high / 6 - low / 6, smallest_step, max(-low, high) * 1e-14)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    values = [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
    places = shares(np.array(values), low, high).tolist()
    return [Tick(place, f"{value:,.15g}") for place, value in zip(places, values, strict=True)]
