"""What a process remembers of a labelling session. All of it can be rebuilt from the database."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.errors import NotFound
from app.session.audit import Attempt, design_of
from app.session.change import Change
from app.session.labels import Labels, answers_alone, qualified
from app.session.learners import Learners, same_model
from app.session.ledger import Entry, Ledger
from app.session.prepared import Cache, Prepared, PreparedDatasets
from app.session.proof import Proof, standing_proof
from app.session.reserve import Reserve
from app.session.state import Note, State, successors
from app.session.suggested import Suggested
from app.session.tags import Classes, Tags
from app.session.teaching import ClassEmbeddings, teaching
from app.store.db.audit_columns import FrozenLabels
from app.store.db.database import Database
from app.store.db.models import (
    AuditRecord,
    Dataset,
    LabelClass,
    LabellingSession,
    LogEntry,
    NoteRecord,
    SuggestionRecord,
)
from land_core import Prediction, StabilityMeter
from land_core.trust.stability import Stability

Value = TypeVar("Value")
MISSING = "There is no such labelling session. It may have been deleted."

# Every step runs these several times, and building a statement takes longer than running it.
_HEAD = (
    select(LabellingSession.version, Dataset.geometry_key)
    .join(Dataset)
    .where(LabellingSession.id == bindparam("id"))
)
_LOCKED_HEAD = _HEAD.with_for_update(of=LabellingSession)
_LINES = (
    select(*(getattr(LogEntry, name) for name in Entry._fields))
    .where(LogEntry.session_id == bindparam("id"))
    .where(LogEntry.action_id.between(bindparam("first"), bindparam("last")))
    .order_by(LogEntry.id)
)
_SETS = (
    select(LabelClass.id, LabelClass.members)
    .where(LabelClass.session_id == bindparam("id"), LabelClass.id > bindparam("after"))
    .where(LabelClass.members.is_not(None))
    .order_by(LabelClass.id)
)


class OpenSession:
    """The one owner of a session's locks and caches.

    The locks are taken in the order in which they are made below, and always before a transaction begins.
    """

    def __init__(self, session_id: str, prepared: PreparedDatasets, database: Database) -> None:
        self.id, self._prepared, self._database = session_id, prepared, database
        self.asking = threading.Lock()  # questions are chosen in turn, so that each knows of the last
        # These two are taken before the state is read, so that all who waited share the newest result.
        self._measuring, self._predicting = threading.Lock(), threading.Lock()
        self._state_lock = threading.RLock()

        self.learners, self.query_embeddings = Learners(database), ClassEmbeddings(database)
        self.reserve = Reserve(self.learners)
        self._state: State | None = None
        self._only_logged: int | None = None  # a committed version known to have changed the log alone
        self._labels: Labels | None = None
        self._stability: tuple[State, StabilityMeter, Stability] | None = None
        self._derived: dict[Callable[..., Any], tuple[Any, Any]] = {}

    @contextmanager
    def reading(self) -> Iterator[tuple[Session, State]]:
        with self._state_lock, self._database.read() as db:
            yield db, self.refresh(db)

    @contextmanager
    def changing(self, annotator: str = "") -> Iterator[Change]:
        """One action. Nobody else changes the session meanwhile, and it is on disk when the block ends."""
        with self._state_lock:
            with self._database.write(locks_rows=True) as db:
                change = Change(db, self.refresh(db, for_update=True), annotator)
                yield change
                change.finish()
            if change.only_logs:
                self._only_logged = change.action_id

    def state(self) -> State:
        with self.reading() as (_, state):
            return state

    def labels(self) -> Labels:
        """Every row's label, in the newest state."""
        with self._predicting:
            state = self.state()
            if self._labels is None or self._labels.state is not state:
                self._labels = Labels(state, qualified(self.predict(state), state.ledger))
            return self._labels

    def predict(self, state: State, rows: Iterable[int] | None = None) -> Prediction:
        """The labels of all rows, or of some. While a proof stands, they are the ones that it proved."""
        wanted = None if rows is None else np.fromiter(rows, np.intp)
        prediction, proof = self.learners.predict(state, wanted), self.proof(state)
        return proof.laid_over(prediction, wanted) if proof else prediction

    def proof(self, state: State) -> Proof | None:
        """The one that shows the session's target to be met, if there is one."""
        return self.derived(_standing_proof, state) if state.attempts else None

    def source_accuracies(self, state: State) -> dict[str, float]:
        """By source, the share of its suggestions that the model takes to be right."""
        return self.derived(_source_accuracies, state) if state.suggested.taught else {}

    def stability(self) -> tuple[State, Stability]:
        """How much the labels still change, in the newest state."""
        with self._measuring:
            state, known = self.state(), self._stability
            state.require_one_label("The measure of how much the labels still change")
            if known is None or known[0] is not state:
                same = known and same_model(known[0], state) and teaching(known[0]) == teaching(state)
                meter = known[1] if known and same else StabilityMeter(self.learners.copy(state))
                paint = {row: at for row, at in state.training_labels.items() if row in state.ledger.painted}
                self._stability = known = state, meter, meter.measure(state.stability_labels, paint)
            return state, known[2]

    def derived(
        self,
        derive: Callable[["OpenSession", State], Value],
        state: State,
        key: Any = None,
        is_valid: Callable[[Value], bool] = lambda value: True,
    ) -> Value:
        """The result of `derive`, kept while it `is_valid` and is wanted for the same state or `key`."""
        known, key = self._derived.get(derive), state if key is None else key
        if known is None or known[0] != key or not is_valid(known[1]):
            self._derived[derive] = known = key, derive(self, state)
        return known[1]

    def may_hold(self, dataset_id: str) -> bool:
        """Whether it may have that dataset's files mapped."""
        return self._state is None or self._state.dataset.id == dataset_id

    def refresh(self, db: Session, *, for_update: bool = False) -> State:
        """Catch up with the database. It must come before any write, or uncommitted lines would be cached."""
        head = db.connection().execute(_LOCKED_HEAD if for_update else _HEAD, {"id": self.id}).first()
        known = self._state
        same_geometry = head and known and head.geometry_key == known.dataset.geometry_key
        if head and known and same_geometry and self._prepared.open(known.dataset) is known.prepared:
            if head.version == known.session.version:
                return known
            if head.version == known.session.version + 1 == self._only_logged:
                ledger = known.ledger.extended(self._lines(db, head.version, head.version))
                self._state = replace(known, session=_at_version(known.session, head.version), ledger=ledger)
                return self._state
        query = select(LabellingSession, Dataset).join(Dataset).where(LabellingSession.id == self.id)
        found = db.execute(query).first()
        if found is None:
            raise NotFound(MISSING)
        session, dataset = found
        self._state = self._read(db, session, dataset, self._prepared.open(dataset))
        db.expunge_all()  # the state's records are shared, so no transaction may change them
        return self._state

    def _lines(self, db: Session, first: int, last: int) -> Iterable[Entry]:
        return map(
            Entry._make, db.connection().execute(_LINES, {"id": self.id, "first": first, "last": last})
        )

    def _read(self, db: Session, session: LabellingSession, dataset: Dataset, prepared: Prepared) -> State:
        ordered = select(LabelClass).filter_by(session_id=self.id, members=None).order_by(LabelClass.position)
        classes = {found.id: found for found in db.scalars(ordered)}
        gone: dict[int, int | None] = successors(classes)
        listed = {class_id: found for class_id, found in classes.items() if class_id not in gone}
        merged = {class_id: classes[class_id] for class_id, into in gone.items() if into is not None}
        live = Classes(listed, self._sets(db) if session.multilabel else {}, gone)
        gone = gone | live.same_as
        sought = session.find_id and (gone.get(session.find_id) or session.find_id)
        empty, known = Ledger({}, gone, sought if session.blind_switches else None), self._state
        # A merge changes how old lines read, so the log is then read from its start.
        if known and (known.ledger.successors, known.ledger.favoured) != (gone, empty.favoured):
            known = None
        lines = self._lines(db, known.session.version + 1 if known else 0, session.version)
        ledger = (known.ledger if known else empty).extended(lines)
        audit, attempts, since_proving = self._audits(db)
        if audit:
            audit.class_ids = [gone.get(class_id) or class_id for class_id in audit.class_ids]
        suggested = self._suggested(db, session.version, prepared.rows.manifest.rows, gone)
        notes = self._notes(db)
        return State(
            session, dataset, prepared, live, ledger, audit, merged, attempts, since_proving, suggested, notes
        )

    def _notes(self, db: Session) -> dict[int, list[Note]]:
        query = (
            select(NoteRecord).filter_by(session_id=self.id).order_by(NoteRecord.row, NoteRecord.annotator)
        )
        notes: dict[int, list[Note]] = {}
        for found in db.scalars(query):
            notes.setdefault(found.row, []).append(Note(found.annotator, found.text, found.maybe))
        return notes

    def _sets(self, db: Session) -> dict[int, Tags]:
        """The stored sets of tags. They never change, so only the new ones are read."""
        known = self._state.classes.stored if self._state else {}
        found = db.connection().execute(_SETS, {"id": self.id, "after": max(known, default=0)})
        return {**known, **{class_id: frozenset(members or ()) for class_id, members in found}}

    def _suggested(self, db: Session, version: int, rows: int, gone: dict[int, int | None]) -> Suggested:
        known, record = self._state, SuggestionRecord
        query = select(record.action_id, record.source, record.batch).filter_by(session_id=self.id)
        query = query.where(record.action_id.between(known.session.version + 1 if known else 0, version))
        batches = db.execute(query.order_by(record.id))
        return (known.suggested if known else Suggested()).extended(batches, rows, gone)

    def _audits(self, db: Session) -> tuple[AuditRecord | None, tuple[Attempt, ...], tuple[AuditRecord, ...]]:
        """The three fields of `State` that hold audits. Only the last audit ever changes."""
        known = self._state
        attempts = {each.record.number: each for each in known.attempts} if known else {}
        first = known.last_audit.number if known and known.last_audit else 1
        query = select(AuditRecord).filter_by(session_id=self.id).where(AuditRecord.number >= first)
        record, since = None, {each.number: each for each in known.since_proving} if known else {}
        for record in db.scalars(query.order_by(AuditRecord.number)).all():
            if record.number in attempts:
                attempts[record.number] = attempts[record.number]._replace(record=record)
            elif design_of(record).proof:
                frozen = FrozenLabels.model_validate(record.frozen)
                attempts[record.number] = Attempt(record, frozen, frozen.unpack()[0])
            if attempts:
                since[record.number] = record
            db.expunge(record)  # the stored class IDs must stay, for a merge to be taken back
        return record, tuple(attempts.values()), tuple(since.values())


class OpenSessions:
    """The sessions that this process used most recently."""

    def __init__(self, database: Database, prepared: PreparedDatasets, size: int) -> None:
        self._database, self._prepared = database, prepared
        self._open: Cache[str, OpenSession] = Cache(size)
        prepared.on_forget.append(lambda dataset_id: self._open.drop(lambda each: each.may_hold(dataset_id)))

    def open(self, session_id: str) -> OpenSession:
        if not session_id.isalnum():
            raise NotFound(MISSING)
        return self._open.get(session_id, lambda: OpenSession(session_id, self._prepared, self._database))

    def state(self, session_id: str) -> State:
        return self.open(session_id).state()

    def labels(self, session_id: str, screener: str | None = None) -> Labels:
        """A `screener` of a blind session gets their own answers alone: the model has learnt from both."""
        opened = self.open(session_id)
        return opened.labels() if screener is None else answers_alone(opened.state().seen_by(screener))

    def changing(self, session_id: str, annotator: str = "") -> AbstractContextManager[Change]:
        return self.open(session_id).changing(annotator)


def _standing_proof(_: OpenSession, state: State) -> Proof | None:
    return standing_proof(state)


def _source_accuracies(opened: OpenSession, state: State) -> dict[str, float]:
    names = (source.name for source in state.suggested.taught)
    shares = zip(names, opened.learners.copy(state).source_accuracies(), strict=True)
    return {name: share for name, share in shares if not np.isnan(share)}  # all its rows may be junk


def _at_version(session: LabellingSession, version: int) -> LabellingSession:
    values = {column.key: getattr(session, column.key) for column in LabellingSession.__table__.columns}
    return LabellingSession(**values | {"version": version})
