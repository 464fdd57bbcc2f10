"""An ended audit's sample beside all rows' labels, in the form that the engine's estimators take."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import Conflict
from app.services.trust.audit_report import AuditReport, Claim
from app.session.labels import Labels
from land_core import Prediction
from land_core.numerics.arrays import Flags
from land_core.trust.findings import Findings, Frozen, SequentialFindings

GONE = "(deleted class)"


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

    @cached_property
    def junk(self) -> Flags:
        flags = np.zeros(len(self.prediction.codes), bool)
        flags[list(self.labels.state.ledger.aside)] = True
        return flags

    @cached_property
    def findings(self) -> Findings:
        """By the answers that count. Its labels are class IDs."""
        return self.findings_by({each.row: each.answer for each in self.audit.progress.table})

    def findings_by(self, answers: Mapping[int, int | None]) -> Findings:
        audit = self.audit
        sample = {each.row: each.label for each in audit.progress.table}
        given = {row: answer for row, answer in answers.items() if answer is not None}
        found = Findings.of(self._population, sample, given, audit.size - audit.extra, audit.state.classes)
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
        return classes[class_id].name if class_id is not None and class_id in classes else GONE

    @cached_property
    def _population(self) -> Frozen | Flags:
        audit, state = self.audit, self.labels.state
        if kept := audit.frozen:
            now = state.ledger.successors
            class_ids = tuple(now.get(each) or each for each in kept.class_ids)
            return Frozen(class_ids, *kept.unpack(), kept.unpack_groups())
        # An audit from before labels were kept drew from the rows with data that had no answer.
        rows = np.array(state.prepared.geometry.usable[: state.prepared.rows.manifest.first_rows])
        rows[list(audit.log_at_start.answers.keys() - audit.log_at_start.by_machine)] = False
        if rows.sum() != audit.population or not rows[audit.record.rows].all():
            raise Conflict(f"The rows that audit {audit.number} drew from are no longer known. Audit again.")
        return rows
