"""What an audit says of each class: its share of all rows, its precision and recall, and its confusions."""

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
    fraction_interval,
    sum_interval,
    widened_to,
)


@dataclass(frozen=True)
class Share:
    """One class's share of all rows.

    Attributes
    ----------
    label : hashable
        The class.
    share : float
        The estimate, corrected for the labels' errors.
    interval : tuple of float
        A 95% interval, which holds whatever the skipped rows' classes are.
    """

    label: Any
    share: float
    interval: Interval


def class_shares(
    findings: Findings, prediction: Prediction, *, as_found: bool = False, rows: Ints | None = None
) -> list[Share]:
    """Estimate each class's share of all rows, by a stratified estimator that corrects the labels' errors.

    Answered rows count as they are, and rows without data have no class.

    Parameters
    ----------
    findings : Findings
        The result of `Audit.findings`.
    prediction : Prediction
        The present labels of all rows.
    as_found : bool, default False
        Whether to use the sample's answers as they are in `findings`, and not as they are now.
    rows : ndarray of shape (n,), optional
        Gives the shares within a group: these rows, in ascending order. Only the group's own part of the
        sample corrects them, so the intervals hold even if the labels are worse there than elsewhere.

    Returns
    -------
    list of Share
        One for each class.
    """
    if rows is not None:
        parts = prediction.codes[rows], prediction.confidence[rows], prediction.answered[rows]
        findings, prediction = findings.within(rows), Prediction(prediction.classes, *parts)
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
        shares.append(Share(label, float(points[code]), widened_to(interval, float(points[code]))))
    return shares


def _unanswered(findings: Findings, known: Ints) -> Floats:
    """Estimate the unanswered rows of each class, given the `known` (strata, classes) answered ones."""
    rest = np.maximum(findings.estimated - known, 0)
    left = findings.sizes - known.sum(axis=1)
    return (left / np.maximum(rest.sum(axis=1), 1e-9)) @ rest


class Rate(NamedTuple):
    """A precision or a recall.

    Attributes
    ----------
    estimate : float or None
        None if the sample cannot say.
    interval : tuple of float
        A 95% interval, which holds whatever the skipped rows' classes are.
    """

    estimate: float | None
    interval: Interval


@dataclass(frozen=True)
class Quality:
    """How well one class was labelled at an audit's start.

    Attributes
    ----------
    label : hashable
        The class.
    labelled, members, correct : int
        The sample's answered rows that had this label, those answered with it, and those that are both.
    precision, recall : Rate
        Among all rows that were propagated.
    """

    label: Any
    labelled: int
    members: int
    correct: int
    precision: Rate
    recall: Rate


class Cell(NamedTuple):
    """A cell of the confusion matrix.

    Attributes
    ----------
    label, answer : hashable
        The label at the audit's start, and the blind answer.
    sampled : int
        The sampled rows with that pair.
    rows : float
        The estimated number among all rows that were propagated.
    """

    label: Any
    answer: Any
    sampled: int
    rows: float


def class_quality(findings: Findings) -> list[Quality]:
    """Estimate each class's precision and recall, for the labels at the audit's start.

    Parameters
    ----------
    findings : Findings
        The result of `Audit.findings`.

    Returns
    -------
    list of Quality
        One for each class.
    """
    return [_quality(findings, code) for code in range(len(findings.classes))]


def _quality(findings: Findings, code: int) -> Quality:
    own, member, skipped = findings.labels == code, findings.answers == code, findings.answers < 0
    labelled, members, correct = (int(part.sum()) for part in (own & ~skipped, member, own & member))
    recall = None
    if findings.frozen:
        size, found, column = int(findings.sizes[code]), findings.found(code), findings.estimated[:, code]
        precision_ends = (found.low / size, found.high / size) if size else (0.0, 1.0)
        recall_ends = fraction_interval(found, findings.missed(code))
        if members and (labelled or not size):
            recall = float(column[code] / column.sum())
    else:
        inside, outside = int((own & skipped).sum()), int((~own & skipped).sum())
        precision_ends = binomial_interval(correct, inside, labelled + inside)
        recall_ends = (
            binomial_interval(correct, 0, members + outside)[0],
            binomial_interval(correct, inside, members + inside)[1],
        )
        recall = correct / members if members else None
    precision = findings.precision(code)
    rates = (
        Rate(precision, widened_to(precision_ends, precision)),
        Rate(recall, widened_to(recall_ends, recall)),
    )
    return Quality(findings.classes[code], labelled, members, correct, *rates)


def confusion(findings: Findings) -> list[Cell]:
    """List the pairs of label and answer that the sample has met.

    Parameters
    ----------
    findings : Findings
        The result of `Audit.findings`.

    Returns
    -------
    list of Cell
    """
    answered = findings.answers >= 0
    pairs = Counter(zip(findings.labels[answered].tolist(), findings.answers[answered].tolist(), strict=True))
    weight = float(findings.sizes.sum() / max(answered.sum(), 1))
    return [
        Cell(
            findings.classes[label],
            findings.classes[answer],
            count,
            float(findings.estimated[label, answer]) if findings.frozen else count * weight,
        )
        for (label, answer), count in sorted(pairs.items())
    ]
