"""A labelling session as of one version."""

from dataclasses import dataclass
from functools import cached_property

from app.db.models import AuditRecord, Dataset, Kind, LabelClass, LabellingSession
from app.services.audit_progress import AuditProgress
from app.services.ledger import Ledger
from app.services.prepared import Prepared


@dataclass(frozen=True, eq=False)
class State:
    session: LabellingSession
    dataset: Dataset
    prepared: Prepared
    classes: dict[int, LabelClass]  # by ID, in order of position
    ledger: Ledger
    last_audit: AuditRecord | None

    @cached_property
    def audit(self) -> AuditProgress | None:
        """The open audit."""
        last = self.last_audit
        return AuditProgress(last, self.ledger) if last and last.ended_by is None else None

    def audits(self, row: int) -> bool:
        """Whether an open audit is waiting for this row, so that its label must not be shown."""
        return self.audit is not None and row in self.audit.pending

    @cached_property
    def answers(self) -> dict[int, int]:
        """Row to class ID, oldest answer first."""
        return {
            row: entry.class_id for row, entry in self.ledger.answers.items() if entry.class_id is not None
        }

    @property
    def budget_spent(self) -> bool:
        budget = self.session.budget
        return (
            budget is not None and sum(e.kind == Kind.ANSWER for e in self.ledger.answers.values()) >= budget
        )
