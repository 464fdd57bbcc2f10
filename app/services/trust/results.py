"""Class shares, and each class's precision and recall, from an audit."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from app.phrases import listing, quote
from app.services.data.ground import pixel_area
from app.services.trust.audit_report import Claim
from app.services.trust.evidence import Evidence
from app.services.trust.groups import Grouping
from land_core import class_quality, class_shares, confusion
from land_core.numerics.arrays import Flags, Ints
from land_core.trust.estimates import Rate
from land_core.trust.findings import propagated
from land_core.trust.intervals import Interval

FEWEST_SAMPLED = 20  # in a group. Fewer rows, even if all are right, leave a share open by over 15 points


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
class Segment:
    """The shares within one group."""

    value: str
    start: date | None  # of a period
    rows: int
    sampled: int  # the audit's answers that correct them
    too_small: bool
    classes: list[ClassShare]

    @property
    def title(self) -> str:
        return self.value or "(blank)"

    def of(self, class_id: int) -> ClassShare:
        return self._by_id[class_id]

    @cached_property
    def _by_id(self) -> dict[int, ClassShare]:
        return {each.class_id: each for each in self.classes}


@dataclass(frozen=True)
class Shares:
    audit: int
    claim: Claim
    rows: int
    sampled: int
    pixel_area: float | None
    classes: list[ClassShare]
    by: str | None = None
    segments: list[Segment] | None = None

    def largest_first(self, group: Segment | None = None) -> list[ClassShare]:
        """The shares of all rows, or a group's in that same order."""
        ordered = sorted(self.classes, key=lambda each: -each.share)
        return [group.of(each.class_id) for each in ordered] if group else ordered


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
    state, audit = evidence.labels.state, evidence.audit
    manifest = state.prepared.rows.manifest
    total = manifest.rows - len(state.ledger.aside)
    pixel = pixel_area(manifest.scene) if manifest.scene else None
    (classes,) = _shares_within(evidence, [np.arange(manifest.rows)], pixel)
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
    sampled = int(np.count_nonzero(evidence.findings.answers >= 0))
    if late := [quote(state.classes[tag].name) for tag in audit.late_tags]:
        covers += f" Audit {audit.number} says nothing of {listing(late)}, which came after it began."
    if state.multilabel:
        covers += " A row can have several tags or none, so the shares need not add up to 100%."
    return Shares(audit.number, replace(evidence.claim, covers=covers), total, sampled, pixel, classes)


def with_segments(evidence: Evidence, whole: Shares, grouping: Grouping) -> Shares:
    """A group that holds only junk is left out."""
    order, sizes = np.argsort(grouping.codes, kind="stable"), np.bincount(grouping.codes)
    kept, answered = ~evidence.junk, evidence.prediction.answered
    members = zip(grouping.groups, np.split(order, np.cumsum(sizes)[:-1]), strict=False)
    groups = [(group, rows) for group, rows in members if kept[rows].any()]
    found = _shares_within(evidence, [rows for _, rows in groups], whole.pixel_area)
    segments = []
    for (group, rows), classes in zip(groups, found, strict=True):
        sampled = int(np.count_nonzero(evidence.findings.within(rows).answers >= 0))
        unanswered = int(np.count_nonzero(kept[rows] & ~answered[rows]))
        too_small = sampled < min(FEWEST_SAMPLED, unanswered)
        segments.append(Segment(*group, int(kept[rows].sum()), sampled, too_small, classes))
    return replace(whole, by=grouping.column, segments=segments)


def _shares_within(evidence: Evidence, groups: list[Ints], pixel: float | None) -> list[list[ClassShare]]:
    """For each group of rows, by the answers that count."""
    parts = [_shares_of_part(part, groups, pixel, evidence.junk) for part in evidence.parts()]
    return [[share for part in parts for share in part[at]] for at in range(len(groups))]


def _shares_of_part(
    evidence: Evidence, groups: list[Ints], pixel: float | None, junk: Flags
) -> list[list[ClassShare]]:
    state, table, prediction = evidence.labels.state, evidence.table, evidence.prediction
    findings = evidence.findings_by({e.row: e.answer for e in table if e.answer in evidence.classes})
    # Junk leaves the sample, unless it was a miss: dropping only those would flatter the labels.
    dropped = junk.copy()
    dropped[[each.row for each in table if each.answer not in (None, each.label)]] = False
    results = []
    for rows in groups:
        found = class_shares(findings, prediction, as_found=True, rows=rows[~dropped[rows]])
        kept = rows[~junk[rows]]
        if evidence.claim.reasons:  # Where a miss has since been mended, the intervals hold for that too.
            today = {each.label: each.interval for each in class_shares(findings, prediction, rows=kept)}
            found = [replace(each, interval=_hull(each.interval, today[each.label])) for each in found]
        counts = np.bincount(prediction.codes[kept] + 1, minlength=len(prediction.classes) + 1)[1:]
        labelled = dict(zip(prediction.classes, counts.tolist(), strict=True))
        area = (pixel or 0) * len(kept)
        results.append(
            [
                ClassShare(
                    each.label,
                    evidence.name(each.label),
                    each.share,
                    each.interval,
                    labelled.get(each.label, 0) / len(kept),
                    each.share * area if pixel else None,
                    (each.interval[0] * area, each.interval[1] * area) if pixel else None,
                )
                for each in found
                if each.label in state.classes
            ]
        )
    return results


def _hull(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), max(a[1], b[1])


def qualities(evidence: Evidence) -> Qualities:
    name, audit = evidence.name, evidence.audit
    cells = [] if audit.state.multilabel else confusion(evidence.findings)
    return Qualities(
        audit.number,
        evidence.claim,
        [
            ClassQuality(q.label, name(q.label), q.labelled, q.members, q.correct, q.precision, q.recall)
            for part in evidence.parts()
            for q in class_quality(part.findings)
            if q.label in audit.state.classes
        ],
        [Confused(name(c.label), name(c.answer), c.sampled, c.rows) for c in cells],
        [
            Miss(e.row, name(e.label), name(e.answer), None if e.present is None else name(e.present))
            for e in audit.misses
        ],
    )
