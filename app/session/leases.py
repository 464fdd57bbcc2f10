"""The table of who holds which question. Every step uses it, so its statements are built once."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, delete, insert, or_, select
from sqlalchemy.orm import Session

from app.store.db.models import Lease


class Held(NamedTuple):
    annotator: str
    row: int
    expires_at: datetime


_IN_SESSION = Lease.session_id == bindparam("session_id")
_OF_ROW, _OF_ANNOTATOR = Lease.row == bindparam("row"), Lease.annotator == bindparam("annotator")
_ALL = select(Lease.annotator, Lease.row, Lease.expires_at).where(_IN_SESSION).order_by(Lease.row)
_ON_ROW = _ALL.where(_OF_ROW)
_RELEASE, _ADD = delete(Lease).where(_IN_SESSION, or_(_OF_ROW, _OF_ANNOTATOR)), insert(Lease)


def held_in(db: Session, session_id: str) -> list[Held]:
    return list(map(Held._make, db.connection().execute(_ALL, {"session_id": session_id})))


def held_on(db: Session, session_id: str, row: int) -> list[Held]:
    return list(map(Held._make, db.connection().execute(_ON_ROW, {"session_id": session_id, "row": row})))


def release(db: Session, session_id: str, lease: Held) -> None:
    db.connection().execute(_RELEASE, {"session_id": session_id, **lease._asdict()})


def hold(db: Session, session_id: str, lease: Held) -> None:
    """In place of the annotator's last lease, and of anyone's on that row."""
    for statement in (_RELEASE, _ADD):
        db.connection().execute(statement, {"session_id": session_id, **lease._asdict()})
