"""The largest set of confident rows that meets a target accuracy, with 95% confidence.

It rests on a band: a bound on the errors that the sample has missed, which holds at every threshold at once.
List the wrong rows from the most confident down. A uniform sample meets them at random, wherever they lie.
So if it has met only k of them above a threshold, the number that it missed there is at most `limit(k)`,
and the chance that this fails for any k does not depend on the data. That chance is computed exactly.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import nbdtrik, xlog1py, xlogy

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.results import Prediction
from land_core.trust.findings import Findings, SequentialFindings, propagated
from land_core.trust.intervals import log_choose

RISK = 0.05
LEVELS = 1e-4, 0.5  # the level of each single bound is sought between these
HALVINGS = 12  # the steps of that bisection
GROWTH = 1.04  # large counts are rounded up to steps of this ratio, which keeps the recursion short


def _counts_below(sampled: int) -> Ints:
    """The counts of errors at which the band has a limit: all small ones, and then steps of GROWTH."""
    steps = np.floor(GROWTH ** np.arange(np.log(sampled) / np.log(GROWTH) + 1)).astype(np.intp) - 1
    return np.unique(steps[steps < sampled])


def _pointwise_limits(met: Ints, rate: float, level: float) -> Floats:
    """A limit for each count `met` that fails with about the chance `level`, at the sampling `rate`."""
    return np.ceil(nbdtrik(1 - level, met + 1, rate) - 1e-9).clip(0)


def _binomial(hits: ArrayLike, trials: int, rate: float) -> Floats:
    """The law's mass at `hits`. scipy.stats has it too, but takes a second to import."""
    misses = np.subtract(trials, hits)
    logs = log_choose(trials, hits) + xlogy(hits, rate) + xlog1py(np.maximum(misses, 0), -rate)
    return np.where(misses >= 0, np.exp(logs), 0)


def failure_chance(met: Ints, limits: Ints, sampled: int, population: int) -> float:
    """The chance that a limit fails: that for some i, at most `met[i]` of the first `met[i] + limits[i] + 1`
    rows of a list are sampled.

    The recursion samples rows independently, and then conditions on the sample's size.
    """
    rate, passed, alive = sampled / population, 0, np.ones(1)
    for count, end in zip(met.tolist(), (met + limits + 1).tolist(), strict=True):
        mean = (end - passed) * rate
        gains = np.arange(int(mean + 10 * sqrt(mean)) + 20)  # what is cut off counts as failure
        alive = np.convolve(alive, _binomial(gains, end - passed, rate))[: sampled + 1]
        alive[: count + 1], passed = 0, end
    remainder = _binomial(sampled - np.arange(len(alive)), population - passed, rate)
    return float(1 - alive @ remainder / _binomial(sampled, population, rate))


@lru_cache(256)
def error_band(sampled: int, population: int, allowed: int) -> tuple[Ints, Ints]:
    """Counts of errors met, and for each the most that were missed. All hold together with 95% confidence.

    No risk is spent on limits above `allowed`, which could certify nothing.
    """
    counts = _counts_below(sampled)
    band = counts[:0], counts[:0]
    low, high = LEVELS
    for _ in range(HALVINGS):
        level = sqrt(low * high)
        limits = _pointwise_limits(counts, sampled / population, level).astype(np.intp)
        useful = counts[limits <= allowed], limits[limits <= allowed]
        if failure_chance(*useful, sampled, population) <= RISK:
            low, band = level, useful
        else:
            high = level
    return band


@dataclass(frozen=True, eq=False)
class Certificate:
    """Propagated rows that together meet a target accuracy, with 95% confidence.

    Attributes
    ----------
    rows : ndarray of shape (certified,)
        Ascending. All are still propagated, with the label that they had at the audit's start.
    most_errors : int
        The bound on the wrong labels among them.
    at_start : int
        How many rows would be certified if no label had changed and no other row had been answered.
    relabelled : int
        How many of those have another label now.
    """

    rows: Ints
    most_errors: int
    at_start: int
    relabelled: int


def certify_rows(
    findings: Findings, prediction: Prediction, accuracy: float, skips: Iterable[int] = ()
) -> Certificate:
    """Find the largest set of confident rows whose labels together have a given accuracy.

    The bound on the errors holds at all thresholds at once, so the rows may be chosen after any further
    answers. A row that drops out is taken to have been right, unless its answer says otherwise.

    Parameters
    ----------
    findings : Findings
        The result of `Audit.findings`.
    prediction : Prediction
        The present labels of all rows.
    accuracy : float
        The target, between 0 and 1.
    skips : iterable of int, optional
        Rows that a person could not answer. They are never certified.

    Returns
    -------
    Certificate
    """
    if not 0 < accuracy < 1:
        raise ValueError("The accuracy must lie between 0 and 1, such as 0.95.")
    if findings.frozen is None:
        raise ValueError("This audit did not keep all labels of its start.")
    strata, now = findings.strata_of(len(prediction.codes)), findings.codes_in(prediction)
    order = np.flatnonzero(strata >= 0)
    order = order[np.argsort(findings.frozen.tiers[order], kind="stable")]
    uniform, size = findings.rows[: findings.random], findings.random
    sampled, skipped, doubted = np.zeros((3, len(strata)), bool)
    sampled[uniform], skipped[np.fromiter(skips, np.intp)] = True, True
    doubted[uniform] = (findings.answers != findings.labels)[:size]  # a skip counts as an error
    refuted = prediction.answered & (now != strata)

    def missed(errors: Flags) -> Floats:
        """For each threshold in `order`, the most errors above it that the sample has not met."""
        if isinstance(findings, SequentialFindings):  # the band needs a fixed size, so all rows pass or none
            met = findings.among_draws(errors[uniform])
            return np.append(np.full(len(order) - 1, np.inf), findings.draws.most(met, RISK) - met.sum())
        counts, limits = error_band(size, len(order), int((1 - accuracy) * (len(order) - size) + 1e-9))
        return np.append(limits, np.inf)[np.searchsorted(counts, np.cumsum(errors[order]))]

    # First for the labels of the audit's start, and then for those that still stand.
    first, _ = _largest(order, ~sampled, missed(doubted), accuracy)
    standing = propagated(prediction) & (now == strata) & ~sampled & ~skipped
    left = missed(doubted | (refuted & sampled)) - np.cumsum((refuted & ~sampled)[order])
    rows, most_errors = _largest(order, standing, left, accuracy)
    return Certificate(np.sort(rows), most_errors, len(first), int((now != strata)[first].sum()))


def _largest(order: Ints, eligible: Flags, most_errors: Floats, accuracy: float) -> tuple[Ints, int]:
    """The eligible rows above the last threshold that passes, and the bound on their errors."""
    kept = eligible[order]
    # A bound below zero has been disproved by later answers, so it certifies nothing.
    passing = np.flatnonzero((most_errors >= 0) & (most_errors <= (1 - accuracy) * np.cumsum(kept) + 1e-9))
    if not len(passing):
        return order[:0], 0
    end = passing[-1] + 1
    return order[:end][kept[:end]], int(most_errors[end - 1])
