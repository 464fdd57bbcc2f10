"""Precision, recall and confusion of the labels that were propagated at an audit's start."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from land_core.trust.certify.findings import Findings
from land_core.trust.certify.intervals import Interval, binomial_interval, holding, part_interval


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
