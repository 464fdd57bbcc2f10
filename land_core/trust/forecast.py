"""Forecasts, from the confidence as an audit corrects it: the work that is left, and the audit that pays."""

from dataclasses import dataclass
from math import ceil, log

import numpy as np

from land_core.numerics.arrays import Floats
from land_core.results import Prediction
from land_core.trust.certificate import RISK, error_band
from land_core.trust.findings import Findings, propagated

GLANCE = 0.25  # an assumption: the effort of one row in a grid, where a single answer or a correction is 1
SIZES = (50, 75, 100, 150, 200, 300, 400, 600, 800, 1000, 1500, 2000, 3000, 5000)
MISJUDGED = 0.7  # how far the confidence's count of errors is taken to be off, as a share of it
NEARLY_BEST = 1.05
CAUTION = 0.5  # standard deviations: a sample is planned to meet more errors than it is expected to


@dataclass(frozen=True)
class Plan:
    size: int  # of an audit
    count: int  # the rows that it may be expected to certify
    without: float  # the effort of checking all rows in a grid instead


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
    mended = np.maximum(1 - 2 * chances[moved], 0).sum()  # by an answer, or probably by a new label
    implied, noise = max(met / rate - mended, 0), (met + 1) / rate**2
    # The larger of the two, or a confidence that is far too high would also be taken to be precise.
    spread = (MISJUDGED * max(expected, implied)) ** 2
    errors = expected + (implied - expected) * spread / (spread + noise)
    scaled = np.minimum(chances * errors / max(expected, 1e-9), 1)
    if lacking := max(
        errors - scaled[judged].sum(), 0
    ):  # scaling cannot add errors to rows that seem certain
        scaled[judged] += (1 - scaled[judged]) * min(1, lacking / max((1 - scaled[judged]).sum(), 1e-9))
    return scaled


def as_sampled(chances: Floats, findings: Findings) -> Floats:
    """The hopeful reading: errors no more frequent than the sample met them, however small it is."""
    rate = np.mean((findings.answers != findings.labels)[: findings.random])
    return chances * min(1, rate * len(chances) / max(chances.sum(), 1e-9))


def grid_effort(chances: Floats) -> float:
    """A glance at each row, and a correction of each error."""
    return float(GLANCE * len(chances) + chances.sum())


def fewest_rows(accuracy: float) -> int:
    """About the smallest sample that can certify this accuracy, if it meets no error."""
    return ceil(log(RISK) / log(accuracy))


def plan_audit(chances: Floats, accuracy: float) -> Plan | None:
    """The smallest audit that nearly minimises its own effort plus the rest's, if any would certify rows."""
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
