"""Starting, ending and reading audits. Their questions and answers take the ordinary way."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import select, update
from sqlalchemy.orm import undefer

from app.errors import Conflict, Invalid
from app.services.labelling.sessions import Sessions
from app.services.trust.audit_report import AuditReport
from app.services.trust.claims import Claims, RowCounts, derive_claims, numbered
from app.services.trust.groups import grouping
from app.session.audit import AuditProgress, design_of
from app.session.change import Change
from app.session.labels import Labels
from app.session.leases import release_all
from app.session.proof import Scope
from app.session.state import State
from app.store.db.audit_columns import Design, FrozenLabels, FrozenSets, ProofDesign, deflated
from app.store.db.database import Database
from app.store.db.models import AuditRecord, LabellingSession
from land_core import Audit, Prediction
from land_core.numerics.arrays import Floats
from land_core.trust.findings import propagated
from land_core.trust.forecast import error_chances
from land_core.trust.proof import AuditForecast, draw_proof
from land_core.trust.tags import expected_wrong_tags

DEFAULT_SIZE = 100
MAX_SIZE = 5000


class Audits:
    def __init__(self, database: Database, sessions: Sessions) -> None:
        self._database, self._sessions = database, sessions

    def start(
        self,
        session_id: str,
        size: int = DEFAULT_SIZE,
        per_class: int = 0,
        imported: bool | None = None,
        by: str | None = None,
        per_group: int = 0,
    ) -> AuditReport:
        """With `imported` it judges imported labels too, and by default only if there are no others."""
        if not 1 <= size <= MAX_SIZE:
            raise Invalid(f"An audit has from 1 to {MAX_SIZE:,} rows.")
        if bool(per_group) != (by is not None) or (per_group and per_class):
            raise Invalid("To sample by group, give both “by” and “per_group”, and no “per_class”.")
        labels = self._sessions.labels(session_id)
        if per_class:
            labels.state.require_one_label("An audit that adds rows of each class")
        labels.state.prepared.require_all_rows("An audit")
        groups = None if by is None else grouping(labels.state.rows, by).codes
        rows = RowCounts.of(labels)
        imported = bool(rows.imported) and (rows.unseen == rows.imported if imported is None else imported)
        prediction = (labels.unchecked if imported else labels).prediction.for_audit()
        try:
            audit = Audit.draw(prediction, size, per_class=per_class, groups=groups, per_group=per_group)
        except ValueError as error:
            raise Conflict(str(error)) from error
        if len(audit.rows) > MAX_SIZE:
            each = f"{per_group:,} rows of each group" if per_group else f"{per_class:,} rows of each class"
            raise Invalid(
                f"With {each}, the audit would have {len(audit.rows):,} rows. It can have {MAX_SIZE:,}."
            )
        chances = expected_errors(labels.state, prediction)
        column = by and "".join(filter(str.isprintable, by.strip()))[:1000]
        top_up = {"per_class": per_class, "by": column, "per_group": per_group, "extra": audit.extra}
        record = _record_of(audit, labels, imported, chances, **top_up)
        with self._sessions.changing(session_id) as change:
            if (last := change.state.last_audit) and change.state.audit:
                raise Conflict(f"Audit {last.number} is still open. Finish or end it first.")
            _open(change, record, labels)
        return self.get(session_id, record.number)

    def any_open(self, dataset_id: str) -> bool:
        """Whether one of the dataset's sessions is being audited."""
        sessions = select(LabellingSession.id).filter_by(dataset_id=dataset_id)
        audits = (
            select(AuditRecord.number).filter_by(ended_by=None).where(AuditRecord.session_id.in_(sessions))
        )
        with self._database.read() as db:
            return db.scalar(audits.limit(1)) is not None

    def start_proof(self, labels: Labels, forecast: AuditForecast) -> None:
        """Open a new attempt on these labels, unless someone has opened an audit meanwhile."""
        state, prediction = labels.state, provable(labels)
        if not len(chances := expected_errors(state, prediction)):
            raise Conflict("There is nothing to audit: no row has a propagated label.")
        # With tags the worst possible row limits the stake, so favouring doubtful rows would not pay.
        audit, draws = draw_proof(prediction, chances * (not state.multilabel), forecast.rows)
        scope = Scope(state)
        proof = ProofDesign(
            attempt=len(state.attempts) + 1,
            stake=forecast.stake,
            forecast=max(forecast.rows, 1),
            weights=draws.weights.tolist(),
            total_weight=draws.total,
            uncovered=int(scope.open.sum()) - audit.population,
            most_a_row=scope.most_a_row,
        )
        record = _record_of(audit, labels, True, chances, proof=proof)
        with self._sessions.changing(state.session.id) as change:
            if _same_audits(change.state, state):
                _open(change, record, labels)

    def resume(self, state: State) -> None:
        """Go on with the last audit, which must be one that proves a target."""
        with self._sessions.changing(state.session.id) as change:
            if _same_audits(change.state, state):
                change.reopen_audit(change.state.attempts[-1].record)
                release_all(change.db, change.state.session.id)

    def end(self, session_id: str, number: int) -> AuditReport:
        """Stop early, with the estimate from the rows so far. Repeating it changes nothing."""
        with self._sessions.changing(session_id) as change:
            audit = change.state.audit
            if audit and audit.record.number == number:
                change.end_audit(audit)
                release_all(change.db, change.state.session.id)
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

    def claims(self, session_id: str, number: int | None = None) -> Claims:
        """From the audit of that number, or else from the one that stands."""
        labels = self._sessions.labels(session_id)
        accuracies = partial(self._sessions.open(session_id).source_accuracies, labels.state)
        return derive_claims(labels, self._records(labels.state), number, accuracies)

    def get(self, session_id: str, number: int) -> AuditReport:
        return numbered(self.all(session_id), number)

    def all(self, session_id: str) -> list[AuditReport]:
        """Newest first. Unlike `claims`, it waits for no prediction."""
        state = self._sessions.state(session_id)
        return [AuditReport(state, record) for record in self._records(state)]

    def _records(self, state: State) -> list[AuditRecord]:
        """As of that state, newest first. Only the last audit ever changes."""
        if (last := state.last_audit) is None:
            return []
        query = select(AuditRecord).filter_by(session_id=last.session_id).options(undefer(AuditRecord.frozen))
        with self._database.read() as db:
            known = query.where(AuditRecord.number <= last.number)
            records = list(db.scalars(known.order_by(AuditRecord.number.desc())))
            db.expunge_all()
        for record in records[:1]:
            record.ended_by, record.counts, record.design = last.ended_by, last.counts, last.design
        return records


def provable(labels: Labels) -> Prediction:
    """The labels that a proving audit draws from. It would learn nothing of a row that was skipped."""
    prediction, skipped = labels.unchecked.prediction, list(labels.state.ledger.skips)
    codes = prediction.codes.copy()
    codes[skipped] = -1
    return replace(prediction, codes=codes)


def expected_errors(state: State, prediction: Prediction) -> Floats:
    """On each propagated row, by its confidence."""
    if state.multilabel:
        return expected_wrong_tags(prediction)
    return error_chances(prediction)[propagated(prediction)]


def _record_of(audit: Audit, labels: Labels, imported: bool, chances: Floats, **kind: Any) -> AuditRecord:
    """It has no number yet. `kind` are the fields of the design that differ between audits."""
    state, rows = labels.state, RowCounts.of(labels)
    design = Design(
        rows=rows.total,
        version=state.session.version,
        imports_until=state.session.version if imported else 0,
        unseen=(rows.machine, rows.imported),
        expected_errors=float(chances.sum()),
        **kind,
    )
    return AuditRecord(
        session_id=state.session.id,
        answers_before=len(state.answers),
        population=audit.population,
        rows=list(audit.rows),
        class_ids=list(audit.labels),
        design=design.model_dump(),
        frozen=_frozen_labels(audit, state).model_dump(),
    )


def _open(change: Change, record: AuditRecord, labels: Labels) -> None:
    change.state.require_not_blind("An audit")
    last, tags_of = change.state.last_audit, labels.state.classes.tags_of
    if labels.state.multilabel:  # A set that is only predicted has no lasting ID yet.
        stored = {each: change.class_id(tuple(tags_of(each))) for each in dict.fromkeys(record.class_ids)}
        record.class_ids = [stored[each] for each in record.class_ids]
    record.number = last.number + 1 if last else 1
    change.db.add(record)
    change.db.flush()
    change.touch()
    release_all(change.db, change.state.session.id)
    progress = AuditProgress(record, change.state.ledger)
    if not progress.pending:  # every sampled row had been skipped before
        change.end_audit(progress)


def _same_audits(now: State, before: State) -> bool:
    """Whether none is open, and none has begun or ended since."""
    marks = [(s.last_audit.number, s.last_audit.ended_by) if s.last_audit else None for s in (now, before)]
    return not now.audit and marks[0] == marks[1]


def _frozen_labels(audit: Audit, state: State) -> FrozenLabels:
    frozen = audit.frozen
    assert frozen is not None
    sets = None
    if state.multilabel:
        bits = np.packbits(state.classes.bits(frozen.classes)[:-1])
        sets = FrozenSets(count=len(frozen.classes), packed=deflated(bits.tobytes()))
    return FrozenLabels(
        class_ids=list(state.classes if sets else frozen.classes),
        sets=sets,
        merged_ids=list(state.merged),
        merged_into=[state.class_now(class_id).id for class_id in state.merged],
        rows=len(frozen.codes),
        packed=FrozenLabels.pack(frozen.codes, frozen.tiers, state.multilabel),
        groups=None if frozen.groups is None else deflated(frozen.groups.astype("u1").tobytes()),
    )


def _hidden_rows(state: State) -> list[int]:
    """The rows that an open audit is waiting for, and that no export has shown."""
    return sorted({*state.audit.pending} - {*design_of(state.audit.record).exposed}) if state.audit else []
