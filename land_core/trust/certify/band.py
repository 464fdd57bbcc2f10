"""A bound on the errors that a sample has missed, which holds at every confidence threshold at once.

List the wrong rows from the most confident down. A uniform sample meets them at random, wherever they lie.
So if it has met only k of them above a threshold, the number that it missed there is at most `limit(k)`,
and the chance that this fails for any k does not depend on the data. It is computed exactly.
"""

from functools import lru_cache
from math import sqrt

import numpy as np

from land_core.numerics.arrays import Floats, Ints

RISK = 0.05
LEVELS = 1e-4, 0.5  # between which the level of each single bound is sought
HALVINGS = 12
GROWTH = 1.04  # large counts are rounded up to steps of this ratio, which keeps the recursion short


def counts_up_to(sampled: int) -> Ints:
    steps = np.floor(GROWTH ** np.arange(np.log(sampled) / np.log(GROWTH) + 1)).astype(np.intp) - 1
    return np.unique(steps[steps < sampled])


def single_limits(met: Ints, rate: float, level: float) -> Floats:
    """Each fails with about the chance `level`, in a sample that takes the share `rate` of the rows."""
    from scipy.stats import nbinom

    return nbinom.ppf(1 - level, met + 1, rate)


def failure_chance(met: Ints, limits: Ints, sampled: int, population: int) -> float:
    """That for some i the sample has at most `met[i]` of the first `met[i] + limits[i] + 1` rows of a list.

    Rows are taken independently, and the result is conditioned on their number.
    """
    from scipy.stats import binom

    rate, passed, alive = sampled / population, 0, np.ones(1)
    for count, end in zip(met.tolist(), (met + limits + 1).tolist(), strict=True):
        mean = (end - passed) * rate
        gains = np.arange(int(mean + 10 * sqrt(mean)) + 20)  # what is cut off counts as failure
        alive = np.convolve(alive, binom.pmf(gains, end - passed, rate))[: sampled + 1]
        alive[: count + 1], passed = 0, end
    remainder = binom.pmf(sampled - np.arange(len(alive)), population - passed, rate)
    return float(1 - alive @ remainder / binom.pmf(sampled, population, rate))


@lru_cache(256)
def error_band(sampled: int, population: int, allowed: int) -> tuple[Ints, Ints]:
    """Counts of errors met, and for each the most that were missed. All hold together with 95% confidence.

    No risk is spent on limits above `allowed`, which could certify nothing.
    """
    counts = counts_up_to(sampled)
    band = counts[:0], counts[:0]
    low, high = LEVELS
    for _ in range(HALVINGS):
        level = sqrt(low * high)
        limits = single_limits(counts, sampled / population, level).astype(np.intp)
        useful = counts[limits <= allowed], limits[limits <= allowed]
        if failure_chance(*useful, sampled, population) <= RISK:
            low, band = level, useful
        else:
            high = level
    return band
