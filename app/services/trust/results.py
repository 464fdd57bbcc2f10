"""Class shares, and each class's precision and recall, from an audit."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from app.services.data.ground import pixel_area
from app.services.trust.audit_report import Claim
from app.services.trust.evidence import Evidence
from land_core import Prediction, class_quality, class_shares, confusion
from land_core.trust.estimates import Rate, Share
from land_core.trust.findings import Findings, propagated
from land_core.trust.intervals import Interval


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
    claim: Claim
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
    answer: str  # the one that counts
    present: str | None


@dataclass(frozen=True)
class Qualities:
    audit: int
    claim: Claim
    classes: list[ClassQuality]
    confusion: list[Confused]
    misses: list[Miss]


def shares(evidence: Evidence) -> Shares:
    labels, state, audit = evidence.labels, evidence.labels.state, evidence.audit
    manifest = state.prepared.rows.manifest
    total = manifest.rows - len(state.ledger.aside)
    pixel = pixel_area(manifest.scene) if manifest.scene else None
    whole = (pixel or 0) * total
    classes = [
        ClassShare(
            found.label,
            evidence.name(found.label),
            found.share,
            found.interval,
            labels.counts[found.label] / total,
            found.share * whole if pixel else None,
            (found.interval[0] * whole, found.interval[1] * whole) if pixel else None,
        )
        for found in _estimated_shares(evidence)
        if found.label in state.classes
    ]
    masked = len(state.ledger.outside)
    junk = " that are not junk" if len(state.ledger.aside) > masked else ""
    covers = f"The shares are of all {total:,} {'pixels of the study area' if masked else 'rows'}{junk}."
    prediction = evidence.prediction
    outside = evidence.findings.strata_of(manifest.rows) < 0
    if unsure := int(np.count_nonzero(outside & propagated(prediction))):
        covers += (
            f" Audit {audit.number} did not draw from {unsure:,} of them, and no undisputed answer by a "
            "person settles those, so the intervals allow for any class there."
        )
    return Shares(audit.number, replace(evidence.claim, covers=covers), total, pixel, classes)


def _estimated_shares(evidence: Evidence) -> list[Share]:
    """By the answers that count. Where a miss has since been mended, the intervals hold for that too."""
    state, table = evidence.labels.state, evidence.audit.progress.table
    findings = evidence.findings_by({each.row: each.answer for each in table if each.answer in state.classes})
    # Junk leaves the sample, unless it was a miss: dropping only those would flatter the labels.
    junk = state.ledger.aside.keys()
    dropped = junk - {each.row for each in evidence.audit.misses}
    found = class_shares(*_without(dropped, findings, evidence.prediction), as_found=True)
    if not evidence.claim.reasons:
        return found
    today = {
        each.label: each.interval for each in class_shares(*_without(junk, findings, evidence.prediction))
    }
    return [replace(each, interval=_hull(each.interval, today[each.label])) for each in found]


def _hull(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), max(a[1], b[1])


def _without(
    rows: Collection[int], findings: Findings, prediction: Prediction
) -> tuple[Findings, Prediction]:
    """As if those rows had never been in the dataset."""
    if not rows:
        return findings, prediction
    kept = np.ones(len(prediction.codes), bool)
    kept[list(rows)] = False
    findings = findings.keeping(kept[findings.rows])
    strata, sample = findings.strata_of(len(kept))[kept], (np.cumsum(kept) - 1)[findings.rows]
    parts = prediction.codes[kept], prediction.confidence[kept], prediction.answered[kept]
    return replace(findings, strata=strata, frozen=None, rows=sample), Prediction(prediction.classes, *parts)


def qualities(evidence: Evidence) -> Qualities:
    findings, name, audit = evidence.findings, evidence.name, evidence.audit
    return Qualities(
        audit.number,
        evidence.claim,
        [
            ClassQuality(q.label, name(q.label), q.labelled, q.members, q.correct, q.precision, q.recall)
            for q in class_quality(findings)
            if q.label in audit.state.classes
        ],
        [Confused(name(c.label), name(c.answer), c.sampled, c.rows) for c in confusion(findings)],
        [
            Miss(e.row, name(e.label), name(e.answer), None if e.present is None else name(e.present))
            for e in audit.misses
        ],
    )
