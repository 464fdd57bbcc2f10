"""Starting, ending and reading audits. Their questions and answers take the ordinary way."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import delete, select, update

from app.errors import Conflict, Invalid, NotFound
from app.services.labelling.sessions import Sessions
from app.services.state.change import Change
from app.services.state.snapshot import State
from app.services.trust.audit_progress import AuditProgress, design_of
from app.services.trust.audited import Audited, latest_audited
from app.store.db.audit_columns import Design, FrozenLabels
from app.store.db.database import Database
from app.store.db.models import AuditRecord, Lease
from land_core import Audit
from land_core.trust.audit import Estimate, Tally

DEFAULT_SIZE = 100
MAX_SIZE = 5000
FEW_ROWS = 5  # so few rows of a class, all right, still allow a precision below a half


@dataclass(frozen=True)
class AuditReport:
    session_id: str
    number: int
    status: Literal["open", "complete", "stopped"]
    created_at: datetime
    answers_before: int
    population: int
    rows_covered: int
    rows_added_since: int
    size: int
    per_class: int
    extra: int
    answered: int
    skipped: int
    not_blind: int
    # Both are withheld while the audit is open: stopping on a good run would bias them.
    correct: int | None
    estimate: Estimate | None
    unjudged: list[str]  # the classes that are the label of too few sampled rows


class Audits:
    def __init__(self, database: Database, sessions: Sessions) -> None:
        self._database, self._sessions = database, sessions

    def start(self, session_id: str, size: int = DEFAULT_SIZE, per_class: int = 0) -> AuditReport:
        if not 1 <= size <= MAX_SIZE:
            raise Invalid(f"An audit has from 1 to {MAX_SIZE:,} rows.")
        labels = self._sessions.labels(session_id)
        labels.state.prepared.require_all_rows("An audit")
        try:
            audit = Audit.draw(labels.prediction, size, per_class=per_class)
        except ValueError as error:
            raise Conflict(str(error)) from error
        if len(audit.rows) > MAX_SIZE:
            raise Invalid(
                f"With {per_class:,} rows of each class, the audit would have {len(audit.rows):,} rows. "
                f"It can have {MAX_SIZE:,}."
            )
        frozen = _frozen_labels(audit, labels.state)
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
                design=Design(
                    rows=len(labels.prediction.codes), per_class=per_class, extra=audit.extra
                ).model_dump(),
                frozen=frozen.model_dump(),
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

    def note_export(self, session_id: str) -> None:
        """An export shows the labels that an open audit is waiting for, so their answers are not blind."""
        if not _hidden_rows(self._sessions.state(session_id)):
            return
        with self._sessions.changing(session_id) as change:
            if change.state.audit and (rows := _hidden_rows(change.state)):
                record = change.state.audit.record
                design = design_of(record)
                design.exposed += rows
                own = update(AuditRecord).filter_by(session_id=session_id, number=record.number)
                change.db.execute(own.values(design=design.model_dump()))
                change.touch()

    def latest(self, session_id: str) -> Audited:
        """The findings of the latest audit that ended with an answer."""
        return latest_audited(self._database, self._sessions.labels(session_id))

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
        record = last if last and last.number == record.number else record
        return AuditProgress(record, state.ledger).counts

    def _report(self, record: AuditRecord) -> AuditReport:
        counts = record.counts or self._counts_so_far(record)
        tally = Tally(record.population, counts["answered"], counts["correct"], counts["skipped"])
        ended, whole = record.counts is not None, tally.answered + tally.skipped == len(record.rows)
        design, uniform = design_of(record), tally
        if design.extra:
            uniform = Tally(
                record.population, *(counts[f"random_{n}"] for n in ("answered", "correct", "skipped"))
            )
        counted = record.class_ids[: tally.answered + tally.skipped]
        state = self._sessions.state(record.session_id)
        manifest = state.prepared.rows.manifest
        covered = design.rows or manifest.first_rows
        return AuditReport(
            session_id=record.session_id,
            number=record.number,
            status=("complete" if whole else "stopped") if ended else "open",
            created_at=record.created_at,
            answers_before=record.answers_before,
            population=record.population,
            rows_covered=covered,
            rows_added_since=max(0, manifest.rows - covered),
            size=len(record.rows),
            per_class=design.per_class,
            extra=design.extra,
            answered=tally.answered,
            skipped=tally.skipped,
            not_blind=counts["not_blind"],
            correct=tally.correct if ended else None,
            estimate=uniform.estimate() if ended else None,
            unjudged=_unjudged(state, counted) if ended else [],
        )


def _frozen_labels(audit: Audit, state: State) -> FrozenLabels:
    frozen = audit.frozen
    assert frozen is not None
    return FrozenLabels(
        class_ids=list(frozen.classes),
        merged_ids=list(state.merged),
        rows=len(frozen.codes),
        packed=FrozenLabels.pack(frozen.codes, frozen.tiers),
    )


def _hidden_rows(state: State) -> list[int]:
    """The rows that an open audit is waiting for, and that no export has shown."""
    return sorted({*state.audit.pending} - {*design_of(state.audit.record).exposed}) if state.audit else []


def _unjudged(state: State, labels: list[int]) -> list[str]:
    sampled = Counter(state.ledger.successors.get(class_id, class_id) for class_id in labels)
    return [known.name for known in state.classes.values() if sampled[known.id] < FEW_ROWS]


def _release_questions(change: Change) -> None:
    change.db.execute(delete(Lease).where(Lease.session_id == change.state.session.id))
