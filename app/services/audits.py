"""Starting, ending and reading audits. Their questions and answers take the ordinary way."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import delete, select

from app.db.database import Database
from app.db.models import AuditRecord, Lease
from app.errors import Conflict, Invalid, NotFound
from app.services.audit_progress import AuditProgress
from app.services.change import Change
from app.services.sessions import Sessions
from land_core import Audit
from land_core.audit import Estimate, Tally

DEFAULT_SIZE = 100
MAX_SIZE = 5000


@dataclass(frozen=True)
class AuditReport:
    number: int
    status: Literal["open", "complete", "stopped"]
    created_at: datetime
    answers_before: int
    population: int
    size: int
    answered: int
    skipped: int
    not_blind: int
    # Both are withheld while the audit is open: stopping on a good run would bias them.
    correct: int | None
    estimate: Estimate | None


class Audits:
    def __init__(self, database: Database, sessions: Sessions) -> None:
        self._database, self._sessions = database, sessions

    def start(self, session_id: str, size: int = DEFAULT_SIZE) -> AuditReport:
        if not 1 <= size <= MAX_SIZE:
            raise Invalid(f"An audit has from 1 to {MAX_SIZE:,} rows.")
        labels = self._sessions.labels(session_id)
        try:
            audit = Audit.draw(labels.prediction, size)
        except ValueError as error:
            raise Conflict(str(error)) from error
        with self._sessions.changing(session_id) as change:
            last = change.state.last_audit
            if last and change.state.audit:
                raise Conflict(f"Audit {last.number} is still open. Finish or end it first.")
            record = AuditRecord(
                session_id=session_id,
                number=last.number + 1 if last else 1,
                answers_before=len(labels.state.answers),
                population=audit.population,
                rows=list(audit.rows),
                class_ids=list(audit.labels),
            )
            change.db.add(record)
            change.db.flush()
            change.touch()
            _release_questions(change)
            progress = AuditProgress(record, change.state.ledger)
            if not progress.pending:  # every sampled row had been skipped before
                change.end_audit(progress)
        return self.get(session_id, record.number)

    def end(self, session_id: str, number: int) -> AuditReport:
        """Stop early, with the estimate from the rows so far. Repeating it changes nothing."""
        with self._sessions.changing(session_id) as change:
            audit = change.state.audit
            if audit and audit.record.number == number:
                change.end_audit(audit)
                _release_questions(change)
        return self.get(session_id, number)

    def get(self, session_id: str, number: int) -> AuditReport:
        for record in self._records(session_id):
            if record.number == number:
                return self._report(record)
        raise NotFound(f"This labelling session has no audit {number}.")

    def all(self, session_id: str) -> list[AuditReport]:
        """Newest first."""
        return [self._report(record) for record in self._records(session_id)]

    def _records(self, session_id: str) -> list[AuditRecord]:
        self._sessions.state(session_id)
        query = select(AuditRecord).where(AuditRecord.session_id == session_id)
        with self._database.read() as db:
            return list(db.scalars(query.order_by(AuditRecord.number.desc())))

    def _counts_so_far(self, record: AuditRecord) -> dict[str, int]:
        state = self._sessions.state(record.session_id)
        last = state.last_audit  # its labels follow the merges, as the ledger's do
        return AuditProgress(last if last and last.number == record.number else record, state.ledger).counts

    def _report(self, record: AuditRecord) -> AuditReport:
        counts = record.counts or self._counts_so_far(record)
        tally = Tally(record.population, counts["answered"], counts["correct"], counts["skipped"])
        ended, whole = record.counts is not None, tally.answered + tally.skipped == len(record.rows)
        return AuditReport(
            number=record.number,
            status=("complete" if whole else "stopped") if ended else "open",
            created_at=record.created_at,
            answers_before=record.answers_before,
            population=record.population,
            size=len(record.rows),
            answered=tally.answered,
            skipped=tally.skipped,
            not_blind=counts["not_blind"],
            correct=tally.correct if ended else None,
            estimate=tally.estimate() if ended else None,
        )


def _release_questions(change: Change) -> None:
    change.db.execute(delete(Lease).where(Lease.session_id == change.state.session.id))
