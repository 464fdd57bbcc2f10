"""The largest set of confident rows that meets a target accuracy, with 95% confidence."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.results import Prediction
from land_core.trust.certify.band import error_band
from land_core.trust.certify.findings import Findings
from land_core.trust.certify.frozen import propagated


@dataclass(frozen=True, eq=False)
class Certificate:
    rows: Ints  # ascending. All are still propagated, with the label that they had at the audit's start
    most_errors: int  # among them
    at_start: int  # how many rows the audit would certify had no label moved and no other row been answered
    relabelled: int  # those of them that have another label now


def certify_rows(
    findings: Findings, prediction: Prediction, accuracy: float, skips: Iterable[int] = ()
) -> Certificate:
    """The rows whose labels in `prediction`, the present one, together have at least that accuracy.

    The bound on the errors holds at all thresholds at once, so the rows may be chosen after any further
    answers. A row that drops out is taken to have been right, unless its answer says otherwise.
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

    counts, limits = error_band(size, len(order), int((1 - accuracy) * (len(order) - size) + 1e-9))

    def missed(errors: Flags) -> Floats:
        return np.append(limits, np.inf)[np.searchsorted(counts, np.cumsum(errors[order]))]

    first, _ = _largest(order, ~sampled, missed(doubted), accuracy)
    standing = propagated(prediction) & (now == strata) & ~sampled & ~skipped
    left = missed(doubted | (refuted & sampled)) - np.cumsum((refuted & ~sampled)[order])
    rows, most_errors = _largest(order, standing, left, accuracy)
    return Certificate(np.sort(rows), most_errors, len(first), int((now != strata)[first].sum()))


def _largest(order: Ints, eligible: Flags, most_errors: Floats, accuracy: float) -> tuple[Ints, int]:
    """The eligible rows above the last threshold that passes, and the bound on their errors."""
    kept = eligible[order]
    # A negative bound has been disproved by later answers, and must not pass for a good one.
    passing = np.flatnonzero((most_errors >= 0) & (most_errors <= (1 - accuracy) * np.cumsum(kept) + 1e-9))
    if not len(passing):
        return order[:0], 0
    end = passing[-1] + 1
    return order[:end][kept[:end]], int(most_errors[end - 1])
