"""Painting an area of a scene with a class, or erasing the paint, as one step of undo."""

from collections.abc import Sequence
from typing import NamedTuple

from app.errors import Invalid, TooLarge
from app.services.labelling.sessions import Sessions
from app.session.change import Change, Label
from app.session.ledger import Ledger
from app.session.state import State
from app.session.ways import PAINT
from app.store.db.models import Kind, Via
from land_core.labelling.painting import brushed, outlined

MAX_PLACES = 5000
MAX_RADIUS = 500
MAX_STROKE = 50_000  # pixels
MAX_PAINTED = 250_000


class Drawing(NamedTuple):
    places: Sequence[Sequence[float]]
    radius: float | None  # of the brush; None for an outline


class Outcome(NamedTuple):
    action_id: int | None
    changed: int
    kept: int  # pixels in the area that paint cannot change


def paint(sessions: Sessions, session_id: str, annotator: str, drawing: Drawing, label: Label) -> Outcome:
    """Paint covers paint. It leaves alone what was answered singly, junk, and what an audit waits for."""
    with sessions.changing(session_id, annotator) as change:
        state, ledger = change.state, change.state.ledger
        state.require_one_label("Painting")
        rows = _covered(state, drawing)
        barred = {*ledger.aside, *(state.audit.pending if state.audit else ())}
        free = [row for row in rows if row in ledger.painted or not (row in ledger.answers or row in barred)]
        check_room(ledger, free)
        changed = _log(change, free, label) if free else 0
    return Outcome(change.action_id, changed, len(rows) - len(free))


def check_room(ledger: Ledger, rows: list[int]) -> None:
    if len(ledger.painted) + sum(row not in ledger.painted for row in rows) > MAX_PAINTED:
        raise TooLarge(f"A session can have at most {MAX_PAINTED:,} rows painted or labelled by a filter.")


def erase(sessions: Sessions, session_id: str, annotator: str, drawing: Drawing) -> Outcome:
    """Take back all one's own paint in the area, except under junk."""
    with sessions.changing(session_id, annotator) as change:
        ledger = change.state.ledger
        rows = set(_covered(change.state, drawing)) - ledger.aside.keys()
        own = [e for e in ledger.live if e.via in PAINT and e.annotator == annotator and e.row in rows]
        for entry in own:
            change.retract(entry)
    erased = {entry.row for entry in own}
    return Outcome(change.action_id, len(erased), sum(row in ledger.answers for row in rows - erased))


def _log(change: Change, rows: list[int], label: Label) -> int:
    state = change.state
    class_id = change.class_id(label)
    reads_as = state.ledger.resolved(class_id)
    differing = [row for row in rows if state.ledger.painted.get(row) != reads_as]
    for row in differing:
        change.log(Kind.ANSWER, row, class_id, Via.PAINT)
    return len(differing)


def _covered(state: State, drawing: Drawing) -> list[int]:
    """The area's pixels that have data."""
    shape, (places, radius) = state.prepared.rows.manifest.scene_shape, drawing
    if shape is None:
        raise Invalid("Only a scene can be painted, and this dataset is none.")
    try:
        area = outlined(places, shape) if radius is None else brushed(places, radius, shape)
    except ValueError as error:
        raise Invalid(str(error)) from error
    if len(area) > MAX_STROKE:
        raise TooLarge(f"That covers {len(area):,} pixels, and one stroke can cover at most {MAX_STROKE:,}.")
    rows = area.rows()
    return rows[state.prepared.geometry.usable[rows]].tolist()
