"""The answer log as people read it: who said what, when, and whether it still stands."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from app.db.models import Kind, LabelClass
from app.services.ledger import Entry
from app.services.state import State

Standing = Literal["stands", "replaced", "taken_back"]


@dataclass(frozen=True)
class HistoryLine:
    id: int
    action_id: int
    row: int
    kind: str
    label: LabelClass | None  # after any merge; None for a skip, or if the class has been deleted
    annotator: str
    created_at: datetime
    status: Standing
    taken_back_by: str | None
    taken_back_at: datetime | None


@dataclass(frozen=True)
class HistoryPage:
    total: int
    entries: list[HistoryLine]


def history(state: State, offset: int, limit: int, row: int | None = None) -> HistoryPage:
    """A page of the answers and skips, newest first."""
    ledger = state.ledger
    found = [
        e for e in reversed(ledger.entries.values()) if e.kind != Kind.RETRACTION and row in (None, e.row)
    ]
    retractions = {entry.retracts_id: entry for entry in ledger.live if entry.retracts_id is not None}
    page = found[offset : offset + limit]
    return HistoryPage(len(found), [_line(state, entry, retractions.get(entry.id)) for entry in page])


def _line(state: State, entry: Entry, retraction: Entry | None) -> HistoryLine:
    stands = entry == (state.ledger.answers.get(entry.row) or state.ledger.skips.get(entry.row))
    return HistoryLine(
        id=entry.id,
        action_id=entry.action_id,
        row=entry.row,
        kind=entry.kind,
        label=None if entry.class_id is None else state.classes[entry.class_id],
        annotator=entry.annotator,
        created_at=entry.created_at,
        status="taken_back" if retraction else "stands" if stands else "replaced",
        taken_back_by=retraction.annotator if retraction else None,
        taken_back_at=retraction.created_at if retraction else None,
    )
