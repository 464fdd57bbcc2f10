"""The latest ended audit's findings, beside the labels as they are now."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import undefer

from app.errors import Conflict
from app.services.state.labels import Labels
from app.services.state.ledger import Entry, Ledger
from app.services.state.snapshot import State
from app.services.trust.audit_progress import design_of
from app.store.db.audit_columns import FrozenLabels
from app.store.db.database import Database
from app.store.db.models import AuditRecord
from land_core import Prediction
from land_core.numerics.arrays import Flags
from land_core.trust.certify.findings import Findings
from land_core.trust.certify.frozen import Frozen

NO_AUDIT = "This needs an audit that has ended with at least one answer. Start one, and answer its rows."
GONE = "(deleted class)"


@dataclass(frozen=True, eq=False)
class Audited:
    labels: Labels
    record: AuditRecord
    findings: Findings  # its labels are class IDs
    split: bool  # a merge has been taken back since, so the sample's answers may mean other classes
    given: Prediction  # `labels` counts a machine's answers as propagated; this does not

    @property
    def answers_since(self) -> int:
        ended = self.record.ended_by or 0
        return sum(entry.action_id > ended for entry in self.labels.state.ledger.answers.values())

    def name(self, class_id: int) -> str:
        known = self.labels.state.classes.get(class_id)
        return known.name if known else GONE


def latest_audited(database: Database, labels: Labels) -> Audited:
    state = labels.state
    ended = AuditRecord.ended_by <= state.session.version
    query = select(AuditRecord).filter_by(session_id=state.session.id).where(ended)
    with database.read() as db:
        for record in db.scalars(query.order_by(AuditRecord.number.desc())).all():
            if record.counts and record.counts["answered"]:
                db.execute(query.filter_by(number=record.number).options(undefer(AuditRecord.frozen))).one()
                return _audited(labels, record, record.counts["answered"] + record.counts["skipped"])
    raise Conflict(NO_AUDIT)


def _audited(labels: Labels, record: AuditRecord, counted: int) -> Audited:
    state = labels.state

    def now(class_id: int) -> int:
        return state.ledger.successors.get(class_id) or class_id

    sample = dict(zip(record.rows[:counted], map(now, record.class_ids), strict=False))
    ended = record.ended_by or 0
    lines = [line for line in state.ledger.entries.values() if line.row in sample and line.action_id <= ended]
    answers = {row: line.class_id for row, line in _standing(lines).items()}
    if not answers:  # their classes have all been deleted
        raise Conflict(NO_AUDIT)
    population: Frozen | Flags
    if record.frozen is None:
        population, split = _propagated_at_start(state, record), False
    else:
        kept = FrozenLabels.model_validate(record.frozen)
        population = Frozen(tuple(map(now, kept.class_ids)), *kept.unpack())
        split = any(class_id in state.classes for class_id in kept.merged_ids)
    random = len(record.rows) - design_of(record).extra
    findings = Findings.of(population, sample, answers, random, state.classes)
    return Audited(Labels(state, labels.prediction.for_audit()), record, findings, split, labels.prediction)


def _standing(lines: list[Entry]) -> dict[int, Entry]:
    ledger = Ledger({line.id: line for line in lines})
    return {row: line for row, line in ledger.answers.items() if ledger.vouched(row)}


def _propagated_at_start(state: State, record: AuditRecord) -> Flags:
    """An audit from before labels were kept drew from the rows with data that had no answer."""
    rows = np.array(state.prepared.geometry.usable[: state.prepared.rows.manifest.first_rows])
    earlier = [line for line in state.ledger.entries.values() if line.created_at <= record.created_at]
    rows[list(_standing(earlier))] = False
    if rows.sum() != record.population or not rows[record.rows].all():
        raise Conflict(f"The rows that audit {record.number} drew from are no longer known. Audit again.")
    return rows
