"""The answer log as people read it: who said what, when, and whether it still stands."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from app.session.ledger import Entry, Ledger
from app.session.state import State
from app.store.db.models import Kind, LabelClass

Standing = Literal["stands", "replaced", "taken_back"]


@dataclass(frozen=True)
class HistoryLine:
    id: int
    action_id: int
    row: int
    kind: str
    via: str | None
    label: LabelClass | None  # after any merge; None if it names no class, or the class has been deleted
    annotator: str
    created_at: datetime
    status: Standing
    taken_back_by: str | None
    taken_back_at: datetime | None
    rows: int = 1  # how many entries it speaks for
    standing: int = 1  # how many of those stand


@dataclass(frozen=True)
class HistoryPage:
    total: int
    entries: list[HistoryLine]


def history(state: State, offset: int, limit: int, row: int | None = None) -> HistoryPage:
    """A page of the answers, skips and odd ones out, newest first."""
    found = [entry for entry in _newest_first(state.ledger) if row in (None, entry.row)]
    return HistoryPage(len(found), _lines(state, ([entry] for entry in found[offset : offset + limit])))


def folded_history(
    state: State, offset: int, limit: int, wanted: Callable[[Entry], bool], action_id: int | None = None
) -> HistoryPage:
    """The same, with one line for the rows that were given together. One action's are listed singly."""
    groups: dict[Hashable, list[Entry]] = {}
    for entry in _newest_first(state.ledger):
        if action_id in (None, entry.action_id) and wanted(entry):
            groups.setdefault(entry.group if action_id is None else entry.id, []).append(entry)
    return HistoryPage(len(groups), _lines(state, list(groups.values())[offset : offset + limit]))


def stands(ledger: Ledger, live_entry: Entry) -> bool:
    """Whether it is the last word on its row."""
    last = ledger.last_word(live_entry.row)
    return live_entry.row in ledger.odd if live_entry.kind == Kind.ODD else live_entry == last


def _newest_first(ledger: Ledger) -> Iterable[Entry]:
    return (entry for entry in reversed(ledger.entries.values()) if entry.kind != Kind.RETRACTION)


def _lines(state: State, groups: Iterable[list[Entry]]) -> list[HistoryLine]:
    retractions = {e.retracts_id: e for e in state.ledger.live if e.retracts_id is not None}
    return [_line(state, group, retractions) for group in groups]


def _line(state: State, group: list[Entry], retractions: dict[int, Entry]) -> HistoryLine:
    live = [entry for entry in group if entry.id not in retractions]
    standing = [entry for entry in live if stands(state.ledger, entry)]
    entry = (standing or live or group)[0]
    retraction = retractions.get(entry.id)
    return HistoryLine(
        id=entry.id,
        action_id=entry.action_id,
        row=entry.row,
        kind=entry.kind,
        via=entry.via,
        label=None if entry.class_id is None else state.classes[entry.class_id],
        annotator=entry.annotator,
        created_at=entry.created_at,
        status="taken_back" if retraction else "stands" if standing else "replaced",
        taken_back_by=retraction.annotator if retraction else None,
        taken_back_at=retraction.created_at if retraction else None,
        rows=len(group),
        standing=len(standing),
    )
