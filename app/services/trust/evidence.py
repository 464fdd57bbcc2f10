"""An ended audit's sample beside all rows' labels, in the form that the engine's estimators take."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import Conflict
from app.services.trust.audit_report import AuditReport, Claim
from app.session.audit import SampledRow, labels_now
from app.session.labels import Labels
from land_core import Prediction
from land_core.numerics.arrays import Flags
from land_core.trust import tags
from land_core.trust.findings import Findings, Frozen, SequentialFindings

GONE, NO_TAGS = "(deleted class)", "(no tags)"


@dataclass(frozen=True, eq=False)
class Evidence:
    labels: Labels
    audit: AuditReport
    claim: Claim

    @cached_property
    def prediction(self) -> Prediction:
        """Today's labels. Only people's undisputed answers count as answered, and so as true."""
        unsure = np.fromiter(self.labels.state.ledger.unsure, np.intp)
        return replace(self.labels.prediction, unvouched=unsure).for_audit()

    @property
    def table(self) -> list[SampledRow]:
        return self.audit.progress.table

    @property
    def classes(self) -> Collection[int]:
        """Those that an answer may have."""
        return self.labels.state.classes

    def parts(self) -> Iterator["Evidence"]:
        """Problems in which a row has one class: this one itself, or one for each tag that was judged."""
        state = self.labels.state
        if not state.multilabel:
            return iter([self])
        late = set(self.audit.late_tags)
        judged = (tag for tag in state.classes if tag not in late)
        return (TagEvidence(self.labels, self.audit, self.claim, self, tag) for tag in judged)

    @cached_property
    def tag_sets(self) -> tuple[Prediction, Frozen]:
        """Today's labels and the frozen ones, as sets of tags."""
        tags_of, frozen = self.labels.state.classes.tags_of, self._population
        assert isinstance(frozen, Frozen)
        now, then = (tuple(map(tags_of, each.classes)) for each in (self.prediction, frozen))
        return replace(self.prediction, classes=now), replace(frozen, classes=then)

    @cached_property
    def junk(self) -> Flags:
        flags = np.zeros(len(self.prediction.codes), bool)
        flags[list(self.labels.state.ledger.aside)] = True
        return flags

    @cached_property
    def findings(self) -> Findings:
        """By the answers that count. Its labels are class IDs."""
        return self.findings_by({each.row: each.answer for each in self.table})

    def findings_by(self, answers: Mapping[int, int | None]) -> Findings:
        audit = self.audit
        sample = {each.row: each.label for each in self.table}
        given = {row: answer for row, answer in answers.items() if answer is not None}
        found = Findings.of(self._population, sample, given, audit.size - audit.extra, self.classes)
        return SequentialFindings.drawn_by(found, audit.progress.draws) if audit.proof else found

    @property
    def answers_since(self) -> int:
        ended = self.audit.record.ended_by or 0
        return sum(entry.action_id > ended for entry in self.labels.state.ledger.answers.values())

    @cached_property
    def relabelled(self) -> int | None:
        """How many of the rows judged have another label now, or none. None if that was not kept."""
        findings = self.findings
        if findings.frozen is None:
            return None
        now = findings.codes_in(self.prediction)[: len(findings.strata)]
        return int(np.count_nonzero((findings.strata >= 0) & (now != findings.strata)))

    def name(self, class_id: int | None) -> str:
        classes = self.labels.state.classes
        return (classes[class_id].name or NO_TAGS) if class_id is not None and class_id in classes else GONE

    @cached_property
    def _population(self) -> Frozen | Flags:
        audit, state = self.audit, self.labels.state
        if kept := audit.frozen:
            now = labels_now(kept, state.classes, state.ledger)
            class_ids = tuple(each or kept.class_ids[at] for at, each in enumerate(now))
            return Frozen(class_ids, *kept.unpack(), kept.unpack_groups())
        # An audit from before labels were kept drew from the rows with data that had no answer.
        rows = np.array(state.prepared.geometry.usable[: state.prepared.rows.manifest.first_rows])
        rows[list(audit.log_at_start.answers.keys() - audit.log_at_start.by_machine)] = False
        if rows.sum() != audit.population or not rows[audit.record.rows].all():
            raise Conflict(f"The rows that audit {audit.number} drew from are no longer known. Audit again.")
        return rows


@dataclass(frozen=True, eq=False)
class TagEvidence(Evidence):
    """One tag of a session with several labels a row. Each row either has it or is `ABSENT`."""

    whole: Evidence
    tag: int

    @cached_property
    def prediction(self) -> Prediction:
        return tags.prediction_of(self.whole.tag_sets[0], self.tag)

    @cached_property
    def table(self) -> list[SampledRow]:
        return [
            SampledRow(row, self._sign(label), blind and self._sign(blind), present and self._sign(present))
            for row, label, blind, present in self.whole.table
        ]

    def _sign(self, class_id: int) -> int:
        return tags.sign_of(self.labels.state.classes.tags_of(class_id), self.tag)

    @property
    def classes(self) -> Collection[int]:
        return tags.ABSENT, self.tag

    @cached_property
    def _population(self) -> Frozen:
        return tags.frozen_of(self.whole.tag_sets[1], self.tag)
