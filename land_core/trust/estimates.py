"""Each class's share of all rows, corrected for the labels' errors."""

from collections import Counter
from dataclasses import dataclass, replace
from math import ceil, floor
from typing import Any, NamedTuple

import numpy as np

from land_core.numerics.arrays import Floats, Ints
from land_core.results import Prediction
from land_core.trust.findings import Findings
from land_core.trust.intervals import (
    Interval,
    binomial_interval,
    holding,
    part_interval,
    sum_interval,
)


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


class Rate(NamedTuple):
    estimate: float | None  # None where the sample cannot say
    interval: Interval  # 95%, whatever the skipped rows' classes


@dataclass(frozen=True)
class Quality:
    label: Any
    labelled: int  # the sample's answered rows that had this label
    members: int  # those that were answered with it
    correct: int  # those that are both
    precision: Rate
    recall: Rate


class Cell(NamedTuple):
    label: Any
    answer: Any
    sampled: int
    rows: float  # estimated, among all that were propagated


def class_quality(findings: Findings) -> list[Quality]:
    return [_quality(findings, code) for code in range(len(findings.classes))]


def _quality(findings: Findings, code: int) -> Quality:
    own, member, skipped = findings.labels == code, findings.answers == code, findings.answers < 0
    labelled, members, correct = (int(part.sum()) for part in (own & ~skipped, member, own & member))
    recall = None
    if findings.frozen:
        size, found, column = int(findings.sizes[code]), findings.found(code), findings.estimated[:, code]
        precise = (found.low / size, found.high / size) if size else (0.0, 1.0)
        complete = part_interval(found, findings.missed(code))
        if members and (labelled or not size):
            recall = float(column[code] / column.sum())
    else:
        inside, outside = int((own & skipped).sum()), int((~own & skipped).sum())
        precise = binomial_interval(correct, inside, labelled + inside)
        complete = (
            binomial_interval(correct, 0, members + outside)[0],
            binomial_interval(correct, inside, members + inside)[1],
        )
        recall = correct / members if members else None
    precision = correct / labelled if labelled else None
    rates = Rate(precision, holding(precise, precision)), Rate(recall, holding(complete, recall))
    return Quality(findings.classes[code], labelled, members, correct, *rates)


def confusion(findings: Findings) -> list[Cell]:
    """The pairs of label and answer that the sample has met."""
    answered = findings.answers >= 0
    pairs = Counter(zip(findings.labels[answered].tolist(), findings.answers[answered].tolist(), strict=True))
    weight = float(findings.sizes.sum() / answered.sum())
    return [
        Cell(
            findings.classes[label],
            findings.classes[answer],
            count,
            float(findings.estimated[label, answer]) if findings.frozen else count * weight,
        )
        for (label, answer), count in sorted(pairs.items())
    ]
