"""Each class's share of all rows, corrected for the labels' errors."""

from dataclasses import dataclass, replace
from math import ceil, floor
from typing import Any

import numpy as np

from land_core.numerics.arrays import Floats, Ints
from land_core.results import Prediction
from land_core.trust.certify.findings import Findings
from land_core.trust.certify.intervals import Interval, holding, sum_interval


@dataclass(frozen=True)
class Share:
    label: Any
    share: float
    interval: Interval  # 95%, whatever the skipped rows' classes


def class_shares(findings: Findings, prediction: Prediction, *, as_found: bool = False) -> list[Share]:
    """Rows answered in `prediction`, the present one, count as they are. Rows without data have no class.

    The sample's present answers speak for the unanswered rows, or with `as_found` those in `findings`.
    """
    if new := [label for label in prediction.classes if label not in findings.classes]:
        findings = findings.with_classes(new)
    total, count, answered = len(prediction.codes), len(findings.classes), prediction.answered
    now, strata = findings.codes_in(prediction), findings.strata_of(total)
    if not as_found:
        corrected = np.where(answered[findings.rows], now[findings.rows], findings.answers)
        findings = replace(findings, answers=corrected)

    known = np.zeros((count + 1, count), np.intp)
    inside, outside = strata >= 0, (strata < 0) & (now >= 0)
    np.add.at(known, (strata[inside & answered], now[inside & answered]), 1)
    # An unanswered row outside the population is new or lost its answer: the sample says nothing of it.
    certain, unsure = (np.bincount(now[outside & part], minlength=count) for part in (answered, ~answered))
    members, left = known.sum(axis=0), int(findings.sizes.sum() - known.sum())
    points = (members + _unanswered(findings, known) + certain + unsure) / total

    shares = []
    for code, label in enumerate(findings.classes):
        ends = sum_interval(findings.found(code), findings.missed(code))
        low, high = np.clip(
            [floor(ends[0] + 1e-9), ceil(ends[1] - 1e-9)], members[code], members[code] + left
        )
        interval = float((low + certain[code]) / total), float((high + certain[code] + unsure.sum()) / total)
        shares.append(Share(label, float(points[code]), holding(interval, float(points[code]))))
    return shares


def _unanswered(findings: Findings, known: Ints) -> Floats:
    """By class, the population's unanswered rows: what the estimate leaves once the known are taken off."""
    rest = np.maximum(findings.estimated - known, 0)
    left = findings.sizes - known.sum(axis=1)
    return (left / np.maximum(rest.sum(axis=1), 1e-9)) @ rest
