"""95% intervals for counts in a population, and for sums and ratios of them."""

from bisect import bisect_left
from functools import lru_cache
from math import hypot
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, gammaln

from land_core.numerics.arrays import Floats

TAIL = 0.025  # on each side of a 95% interval
RATIO_STEPS = 1000  # the grid on which a fraction's interval is sought
Interval = tuple[float, float]


def log_choose(n: int, k: ArrayLike) -> Floats:
    return gammaln(n + 1) - gammaln(np.add(k, 1)) - gammaln(np.subtract(n + 1, k))


@lru_cache(8192)
def most_members(hits: int, sampled: int, population: int) -> int:
    """The largest count in the population that the hypergeometric law's lower tail does not rule out."""
    fewer, all_samples = np.arange(hits + 1), log_choose(population, sampled)

    def ruled_out(total: int) -> bool:
        ways = log_choose(total, fewer) + log_choose(population - total, sampled - fewer)
        return bool(np.exp(ways - all_samples).sum() <= TAIL)

    return hits + bisect_left(range(hits + 1, population - sampled + hits + 1), True, key=ruled_out)


def fewest_members(hits: int, sampled: int, population: int) -> int:
    """The smallest count that the upper tail does not rule out."""
    return population - most_members(sampled - hits, sampled, population)


def binomial_interval(hits: int, unknown: int, sampled: int) -> Interval:
    """The Clopper-Pearson interval, for a population of unknown size. The `unknown` rows may be hits."""
    most = hits + unknown
    return (
        float(betaincinv(hits, sampled - hits + 1, TAIL)) if hits else 0.0,
        float(betaincinv(most + 1, sampled - most, 1 - TAIL)) if most < sampled else 1.0,
    )


class Count(NamedTuple):
    """How many members a population has, with the 95% interval from `low` to `high`.

    `least` and `most` are the estimates if none or all of the skipped rows are members.
    """

    low: float
    least: float
    most: float
    high: float

    @classmethod
    def of(cls, hits: float, unknown: float, sampled: int, population: int) -> "Count":
        """The `unknown` rows may or may not be members. Weighted counts are rounded outwards."""
        if not sampled:
            return cls(0, 0, population, population)
        low = fewest_members(int(np.floor(hits + 1e-9)), sampled, population)
        high = most_members(min(int(np.ceil(hits + unknown - 1e-9)), sampled), sampled, population)
        least, most = np.clip(np.array([hits, hits + unknown]) * population / sampled, low, high)
        return cls(low, float(least), float(most), high)


def sum_interval(a: Count, b: Count) -> Interval:
    """For a + b. Independent margins add in squares, by the method of variance estimates recovery."""
    return (
        a.least + b.least - hypot(a.least - a.low, b.least - b.low),
        a.most + b.most + hypot(a.high - a.most, b.high - b.most),
    )


def fraction_interval(a: Count, b: Count) -> Interval:
    """For a / (a + b): every r at which the interval of (1 - r) a - r b holds zero."""
    r = np.linspace(0, 1, RATIO_STEPS + 1)
    lowest = (1 - r) * a.least - r * b.most - np.hypot((1 - r) * (a.least - a.low), r * (b.high - b.most))
    highest = (1 - r) * a.most - r * b.least + np.hypot((1 - r) * (a.high - a.most), r * (b.least - b.low))
    return float(r[lowest > 0].max(initial=0)), float(r[highest < 0].min(initial=1))


def widened_to(interval: Interval, point: float | None) -> Interval:
    """The interval, widened if need be to hold `point`."""
    return interval if point is None else (min(interval[0], point), max(interval[1], point))
