"""What a process remembers of a labelling session. All of it can be rebuilt from the database."""

import threading
from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.errors import NotFound
from app.session.labels import qualified
from app.session.learners import Learners, same_model
from app.session.ledger import Entry, Ledger
from app.session.prepared import Prepared, PreparedDatasets
from app.session.state import State, successors
from app.session.teaching import teaching
from app.store.db.database import Database
from app.store.db.models import AuditRecord, Dataset, LabelClass, LabellingSession, LogEntry
from land_core import Prediction, StabilityMeter
from land_core.trust.stability import Stability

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


class OpenSession:
    def __init__(self, session_id: str, prepared: PreparedDatasets, database: Database) -> None:
        self.id = session_id
        self.lock = threading.RLock()  # taken before any transaction, never inside one
        self.asking = threading.Lock()  # questions are chosen in turn, so that each knows of the last
        # Each is taken before the state is read, so that all who waited share the newest version's result.
        self.predicting, self.measuring = threading.Lock(), threading.Lock()
        self.state: State | None = None
        self.only_logged: int | None = None  # a committed version known to have changed the log alone
        self.learners = Learners(database)
        self._prepared = prepared
        self._prediction: tuple[State, Prediction] | None = None
        self._stability: tuple[State, StabilityMeter, Stability] | None = None

    def refresh(self, db: Session, *, for_update: bool = False) -> State:
        """Catch up with the database. Call it before writing, so that only committed lines are kept."""
        head = db.connection().execute(_LOCKED_HEAD if for_update else _HEAD, {"id": self.id}).first()
        known = self.state
        same_geometry = head and known and head.geometry_key == known.dataset.geometry_key
        if head and known and same_geometry and self._prepared.open(known.dataset) is known.prepared:
            if head.version == known.session.version:
                return known
            if head.version == known.session.version + 1 == self.only_logged:
                ledger = known.ledger.extended(self._lines(db, head.version, head.version))
                self.state = replace(known, session=_at_version(known.session, head.version), ledger=ledger)
                return self.state
        query = select(LabellingSession, Dataset).join(Dataset).where(LabellingSession.id == self.id)
        found = db.execute(query).first()
        if found is None:
            raise NotFound(MISSING)
        session, dataset = found
        self.state = self._read(db, session, dataset, self._prepared.open(dataset))
        db.expunge_all()  # the state's records are shared, so no transaction may change them
        return self.state

    def _lines(self, db: Session, first: int, last: int) -> Iterable[Entry]:
        return map(
            Entry._make, db.connection().execute(_LINES, {"id": self.id, "first": first, "last": last})
        )

    def _read(self, db: Session, session: LabellingSession, dataset: Dataset, prepared: Prepared) -> State:
        ordered = select(LabelClass).filter_by(session_id=self.id).order_by(LabelClass.position)
        classes = {found.id: found for found in db.scalars(ordered)}
        gone = successors(classes)
        # A merge changes how old lines read, so the log is then read from its start.
        known = self.state if self.state and self.state.ledger.successors == gone else None
        lines = self._lines(db, known.session.version + 1 if known else 0, session.version)
        ledger = (known.ledger if known else Ledger({}, gone)).extended(lines)
        audits = select(AuditRecord).filter_by(session_id=self.id).order_by(AuditRecord.number.desc())
        if audit := db.scalar(audits.limit(1)):
            db.expunge(audit)  # the stored IDs must stay, for a merge to be taken back
            audit.class_ids = [gone.get(class_id) or class_id for class_id in audit.class_ids]
        live = {class_id: found for class_id, found in classes.items() if class_id not in gone}
        merged = {class_id: classes[class_id] for class_id, into in gone.items() if into is not None}
        return State(session, dataset, prepared, live, ledger, audit, merged)

    def has_moved_on(self, state: State) -> bool:
        """Whether this process knows of a later version."""
        return self.state is not state or (self.only_logged or 0) > state.session.version

    def predict(self, state: State) -> Prediction:
        """Labels for all rows. The caller holds `predicting`."""
        if self._prediction is None or self._prediction[0] is not state:
            self._prediction = state, qualified(self.learners.copy(state).predict(), state.ledger)
        return self._prediction[1]

    def stability(self, state: State) -> Stability:
        """The caller holds `measuring`."""
        if self._stability is None or self._stability[0] is not state:
            known = self._stability
            same = known and same_model(known[0], state) and teaching(known[0]) == teaching(state)
            meter = known[1] if known and same else StabilityMeter(self.learners.copy(state))
            paint = {row: class_id for row, class_id in state.lessons.items() if row in state.ledger.painted}
            self._stability = state, meter, meter.measure(state.telling, paint)
        return self._stability[2]


def _at_version(session: LabellingSession, version: int) -> LabellingSession:
    values = {column.key: getattr(session, column.key) for column in LabellingSession.__table__.columns}
    return LabellingSession(**values | {"version": version})
