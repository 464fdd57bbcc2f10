"""Class shares, and each class's precision and recall, from an audit."""

from dataclasses import dataclass, replace

import numpy as np

from app.errors import Conflict
from app.services.data.pixel_area import pixel_area
from app.services.trust.audited import Audited
from land_core import Prediction, class_quality, class_shares, confusion
from land_core.trust.certify.findings import Findings
from land_core.trust.certify.intervals import Interval
from land_core.trust.certify.quality import Rate


@dataclass(frozen=True)
class ClassShare:
    class_id: int
    name: str
    share: float
    interval: Interval
    labelled_share: float
    area: float | None
    area_interval: Interval | None


@dataclass(frozen=True)
class Shares:
    audit: int
    rows: int
    pixel_area: float | None
    classes: list[ClassShare]


@dataclass(frozen=True)
class ClassQuality:
    class_id: int
    name: str
    labelled: int
    members: int
    correct: int
    precision: Rate
    recall: Rate


@dataclass(frozen=True)
class Confused:
    label: str
    answer: str
    sampled: int
    rows: float


@dataclass(frozen=True)
class Miss:
    row: int
    label: str
    answer: str


@dataclass(frozen=True)
class Qualities:
    audit: int
    classes: list[ClassQuality]
    confusion: list[Confused]
    misses: list[Miss]


def shares(audited: Audited) -> Shares:
    labels = audited.labels
    manifest = labels.state.prepared.rows.manifest
    findings, prediction = _without_junk(audited)
    total, pixel = len(prediction.codes), pixel_area(manifest.scene) if manifest.scene else None
    whole = (pixel or 0) * total
    classes = [
        ClassShare(
            found.label,
            audited.name(found.label),
            found.share,
            found.interval,
            labels.counts[found.label] / total,
            found.share * whole if pixel else None,
            (found.interval[0] * whole, found.interval[1] * whole) if pixel else None,
        )
        for found in class_shares(findings, prediction)
        if found.label in labels.state.classes
    ]
    return Shares(audited.record.number, total, pixel, classes)


def _without_junk(audited: Audited) -> tuple[Findings, Prediction]:
    """As if the rows that are set aside now had never been in the dataset."""
    findings, prediction = audited.findings, audited.labels.prediction
    if not (aside := audited.labels.state.ledger.aside):
        return findings, prediction
    kept = np.ones(len(prediction.codes), bool)
    kept[list(aside)] = False
    sampled = kept[findings.rows]
    if not (findings.answers[sampled] >= 0).any():
        raise Conflict("Every row that the audit judged has been set aside since. Audit again.")
    findings = replace(
        findings,
        strata=findings.strata_of(len(kept))[kept],
        frozen=None,
        rows=(np.cumsum(kept) - 1)[findings.rows[sampled]],
        labels=findings.labels[sampled],
        answers=findings.answers[sampled],
        random=int(sampled[: findings.random].sum()),
    )
    parts = prediction.codes[kept], prediction.confidence[kept], prediction.answered[kept]
    return findings, Prediction(prediction.classes, *parts)


def qualities(audited: Audited) -> Qualities:
    findings, name = audited.findings, audited.name
    names = [name(class_id) for class_id in findings.classes]
    sample = zip(findings.rows.tolist(), findings.labels.tolist(), findings.answers.tolist(), strict=True)
    return Qualities(
        audited.record.number,
        [
            ClassQuality(q.label, name(q.label), q.labelled, q.members, q.correct, q.precision, q.recall)
            for q in class_quality(findings)
            if q.label in audited.labels.state.classes
        ],
        [Confused(name(c.label), name(c.answer), c.sampled, c.rows) for c in confusion(findings)],
        [
            Miss(row, names[label], names[answer])
            for row, label, answer in sample
            if answer not in (label, -1)
        ],
    )
