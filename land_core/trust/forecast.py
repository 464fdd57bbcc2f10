"""Forecasts from the confidence: the errors and the work that are left, and the best size for an audit.

They guide the user's effort, and no claim rests on them.
"""

from dataclasses import dataclass
from math import ceil, log

import numpy as np

from land_core.labelling.screenfuls import GLANCE
from land_core.numerics.arrays import Floats
from land_core.results import Prediction
from land_core.trust.certificate import RISK, error_band
from land_core.trust.findings import Findings, propagated

# The sizes of audit to choose among.
SIZES = (50, 75, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000)
MISJUDGED = 0.7  # the assumed relative error in the number of wrong labels that the confidence implies
NEARLY_BEST = 1.05  # a smaller audit is preferred if the total effort is within this factor
CAUTION = 0.5  # a plan allows for so many standard deviations more errors than are expected


@dataclass(frozen=True)
class Plan:
    """An audit that is worth its effort."""

    size: int  # of an audit
    count: int  # the rows that it may be expected to certify
    without: float  # the effort of checking all rows by the screenful instead


def error_chances(prediction: Prediction, findings: Findings | None = None) -> Floats:
    """Each row's chance of being wrong: its confidence, scaled toward the errors that the audit implies."""
    chances = 1 - np.nan_to_num(prediction.confidence).astype(np.float64)
    if findings is None or findings.frozen is None or not findings.random:
        return chances
    strata = findings.strata_of(len(chances))
    moved = (strata >= 0) & (findings.codes_in(prediction) != strata)
    judged = (strata >= 0) & propagated(prediction)
    expected = chances[judged].sum()
    met = (findings.answers != findings.labels)[: findings.random].sum()
    rate = findings.random / findings.sizes.sum()
    mended = np.maximum(1 - 2 * chances[moved], 0).sum()  # errors since fixed by an answer or a new label
    implied, noise = max(findings.error_rate * findings.sizes.sum() - mended, 0), (met + 1) / rate**2
    # The two counts are weighted by their precision. The prior's spread follows the larger count, or a
    # confidence that is far too high would also seem precise.
    spread = (MISJUDGED * max(expected, implied)) ** 2
    errors = expected + (implied - expected) * spread / (spread + noise)
    scaled = np.minimum(chances * errors / max(expected, 1e-9), 1)
    # Scaling cannot add errors to rows that seem certain, so any that are lacking are spread over all.
    if lacking := max(errors - scaled[judged].sum(), 0):
        scaled[judged] += (1 - scaled[judged]) * min(1, lacking / max((1 - scaled[judged]).sum(), 1e-9))
    return scaled


def as_sampled(chances: Floats, findings: Findings) -> Floats:
    """An optimistic reading: `chances` scaled down to the sample's error rate, however small the sample."""
    return chances * min(1, findings.error_rate * len(chances) / max(chances.sum(), 1e-9))


def grid_effort(chances: Floats) -> float:
    """The effort of checking these rows by the screenful: a glance at each, and a fix for each error."""
    return float(GLANCE * len(chances) + chances.sum())


def fewest_rows(accuracy: float) -> int:
    """About the smallest sample that can certify this accuracy, if it meets no error."""
    return ceil(log(RISK) / log(accuracy))


def plan_audit(chances: Floats, accuracy: float) -> Plan | None:
    """The smallest audit that nearly minimises the total effort, or None if none would certify a row.

    The total is the audit's own answers, plus checking by the screenful whatever it does not certify.
    """
    errors = np.cumsum(np.sort(chances))
    population = len(errors)
    ends = np.unique(np.linspace(1, population, 200).astype(np.intp)) if population else np.empty(0, np.intp)
    efforts: dict[Plan, float] = {}
    for size in SIZES:
        if size >= min([population, *efforts.values()]):
            break
        rate, expected = size / population, errors[ends - 1]
        room = (1 - accuracy) * (1 - rate) * ends
        if not (expected * (1 - rate) < room).any():
            break
        counts, limits = error_band(size, population, int(room[-1] + 1e-9))
        met = np.floor(rate * expected + CAUTION * np.sqrt(rate * expected))
        if len(passing := ends[np.append(limits, np.inf)[np.searchsorted(counts, met)] <= room]):
            if not round((end := int(passing[-1])) * (1 - rate)):
                continue
            rest = GLANCE * (population - end) + errors[-1] - errors[end - 1]
            efforts[Plan(size, round(end * (1 - rate)), grid_effort(chances))] = size + (1 - rate) * rest
    least = min(efforts.values(), default=0)
    return next((plan for plan, effort in efforts.items() if effort <= NEARLY_BEST * least), None)
