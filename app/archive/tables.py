"""Dump a dataset's records from the database, and store imported records under new IDs."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from app.archive import records
from app.archive.records import Record, SessionRecords
from app.store.db.frozen_models import ModelRecord
from app.store.db.model_runs import ModelRun, RunStatus
from app.store.db.models import (
    AuditRecord,
    Dataset,
    LabelClass,
    LabellingSession,
    Lease,
    LogEntry,
    NoteRecord,
    SuggestionRecord,
    new_id,
)

BATCH = 5000
ENDED_RUN = {
    "status": RunStatus.ENDED,
    "address": "",
    "classes": {},
    "rows": [],
    "size": 0,
    "tokens_per_row": 0,
}
# For each list of `SessionRecords`: its table, its order and its record.
PARTS: dict[str, tuple[Any, str, type[Record]]] = {
    "classes": (LabelClass, "id", records.ArchivedClass),
    "log": (LogEntry, "id", records.ArchivedLine),
    "audits": (AuditRecord, "number", records.ArchivedAudit),
    "leases": (Lease, "annotator", records.ArchivedLease),
    "suggestions": (SuggestionRecord, "id", records.ArchivedSuggestions),
    "model_runs": (ModelRun, "number", records.ArchivedModelRun),
    "models": (ModelRecord, "number", records.ArchivedModel),
    "notes": (NoteRecord, "row", records.ArchivedNote),
}


def dump(db: Session, dataset: Dataset) -> Iterator[str]:
    """`Records` as JSON, in pieces, so that a long log is never in memory."""
    yield f'{{"dataset": {_json(records.ArchivedDataset, dataset)},\n"sessions": ['
    oldest_first = (LabellingSession.created_at, LabellingSession.id)
    sessions = db.scalars(select(LabellingSession).filter_by(dataset_id=dataset.id).order_by(*oldest_first))
    for number, session in enumerate(sessions.all()):
        yield f'{"," if number else ""}\n{{"session": {_json(records.ArchivedSession, session)}'
        for name, (table, order, record) in PARTS.items():
            yield f',\n"{name}": ['
            query = select(table.__table__).filter_by(session_id=session.id).order_by(order)
            batch = 1 if table in (AuditRecord, SuggestionRecord) else BATCH  # these label every row
            for position, row in enumerate(db.execute(query.execution_options(yield_per=batch))):
                yield f"{',' if position else ''}\n{_json(record, row)}"
            yield "]"
        yield "}"
    yield "]}\n"


def _json(record: type[Record], row: object) -> str:
    return record.model_validate(row).model_dump_json()


def store(db: Session, dataset_id: str, found: SessionRecords) -> None:
    session_id = new_id()
    db.add(LabellingSession(id=session_id, dataset_id=dataset_id, **found.session.model_dump()))
    db.flush()
    owner = {"session_id": session_id}
    classes = _insert(
        db, LabelClass, session_id, found.classes, (each.model_dump() for each in found.classes)
    )
    _link(db, LabelClass, "merged_into", found.classes, classes)
    sets = [(each.id, each.members) for each in found.classes if each.members]
    if changes := [{"id": classes[own], "members": [classes[tag] for tag in tags]} for own, tags in sets]:
        db.execute(update(LabelClass), changes)
    sought = classes.get(found.session.find_id)
    db.execute(update(LabellingSession).filter_by(id=session_id).values(find_id=sought))
    lines = (line.model_dump() | {"class_id": classes.get(line.class_id)} for line in found.log)
    _link(db, LogEntry, "retracts_id", found.log, _insert(db, LogEntry, session_id, found.log, lines))
    for audit in found.audits:
        values = audit.model_dump()
        values["class_ids"] = [classes[class_id] for class_id in audit.class_ids]
        if frozen := values["frozen"]:
            for name in ("class_ids", "merged_ids", "merged_into"):
                frozen[name] = [classes[class_id] for class_id in frozen[name]]
        for ending in values["design"]["proof"]["endings"] if audit.design and audit.design.proof else ():
            ending["merges"] = [(classes[part], classes[whole]) for part, whole in ending["merges"]]
        db.add(AuditRecord(**values | owner))
    db.add_all(Lease(**lease.model_dump() | owner) for lease in found.leases)
    db.add_all(NoteRecord(**note.model_dump() | owner) for note in found.notes)
    db.add_all(ModelRecord(**model.model_dump() | owner) for model in found.models)
    for number, run in enumerate(found.model_runs, 1):
        db.add(ModelRun(**run.model_dump() | owner | ENDED_RUN, number=number))
    for received in found.suggestions:
        values = received.model_dump()
        if batch := values["batch"]:
            for name in ("class_ids", "created_ids"):
                batch[name] = [classes[class_id] for class_id in batch[name]]
        db.execute(insert(SuggestionRecord).values(values | owner))


def _insert(
    db: Session, table: Any, session_id: str, found: Sequence[Any], rows: Iterator[dict[str, Any]]
) -> dict[int | None, int]:
    """Insert the rows, and map old IDs to new. The order is kept, since the log's meaning depends on it."""
    while batch := [row | {"session_id": session_id} for row in islice(rows, BATCH)]:
        for row in batch:
            del row["id"]
        db.execute(insert(table.__table__), batch)
    new_ids = db.scalars(select(table.id).filter_by(session_id=session_id).order_by(table.id))
    return dict(zip((each.id for each in found), new_ids, strict=True))


def _link(db: Session, table: Any, column: str, found: Sequence[Any], ids: dict[int | None, int]) -> None:
    """Renumber a column that names another row of its own table."""
    pairs = ((each.id, getattr(each, column)) for each in found)
    if changes := [{"id": ids[own], column: ids[other]} for own, other in pairs if other is not None]:
        db.execute(update(table), changes)
