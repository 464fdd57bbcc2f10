"""Labelling all the rows that pass a filter, or marking them as junk, as one step of undo.

Nobody has read these rows one by one. So they keep their class, but only a few of them train the model, and
a claim takes none of them as true.
"""

import hashlib
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from app.errors import Conflict, TooLarge
from app.phrases import counted
from app.services.explore.filters import Matches
from app.services.labelling import aside
from app.services.labelling.painting import MAX_PAINTED, check_room
from app.services.labelling.sessions import Sessions
from app.session.change import Change, Label
from app.session.state import State
from app.store.db.models import Kind, Via
from land_core.numerics.arrays import Ints

Effect = Literal["label", "confirm", "junk", "bring_back"]
CHANGED = (
    "The rows that pass this filter, or their labels, have changed since they were listed, so this step was "
    "not made. Look at the list again, and select them afresh."
)


class Outcome(NamedTuple):
    action_id: int | None
    changed: int
    summary: str


def fingerprint(found: Matches) -> str:
    """Stands for exactly these rows, and after the dot for their labels."""
    rows = np.flatnonzero(found.selectable)
    return f"{_digest(rows)}.{_digest(_class_ids(found, rows))}"


def settle(
    sessions: Sessions,
    annotator: str,
    found: Matches,
    seen: str,
    effect: Effect,
    label: Label,
    *,
    admin: bool,
) -> Outcome:
    """`seen` is the fingerprint of the list that the user saw. Only the effect "label" uses `label`."""
    state, rows, now = found.sight.state, np.flatnonzero(found.selectable), fingerprint(found)
    compared = slice(None if effect == "confirm" or (state.multilabel and effect == "label") else 1)
    if seen.split(".")[compared] != now.split(".")[compared]:
        if done := _done_before(state, annotator, seen, effect, label):
            return done
        raise Conflict(CHANGED)
    if len(rows) > MAX_PAINTED:
        raise TooLarge(f"One step can cover at most {MAX_PAINTED:,} rows. Narrow the filter.")
    listed, session_id = rows.tolist(), state.session.id
    if effect == "junk":
        action_id = aside.set_aside(sessions, session_id, annotator, listed, admin=admin).action_id
        return Outcome(action_id, len(listed), f"Marked {counted(len(listed), 'row')} as junk.")
    if effect == "bring_back":
        action_id = aside.bring_back(sessions, session_id, annotator, listed)
        return Outcome(action_id, len(listed), f"Brought back {counted(len(listed), 'row')}.")
    if state.sought:
        raise Conflict("While you find one class, every row must be read, so answer them a page at a time.")
    with sessions.changing(session_id, annotator) as change:
        if change.state.audit and not state.audit:  # it may be waiting for some of these rows
            raise Conflict(CHANGED)
        shown = dict(zip(listed, _class_ids(found, rows).tolist(), strict=True))
        if effect == "confirm":
            ids = {at: _with_tags(change, state, at) for at in set(shown.values()) - {0}}
            return _log(change, {row: ids[at] for row, at in shown.items() if at}, "Confirmed {}.")
        if state.multilabel:  # a tag joins those that each row shows
            ids = {at: _with_tags(change, state, at, *change.parts_of(label)) for at in set(shown.values())}
            return _log(change, {row: ids[at] for row, at in shown.items()}, "Tagged {}.")
        return _log(change, dict.fromkeys(listed, change.class_id(label)) if listed else {}, "Labelled {}.")


def _with_tags(change: Change, seen_in: State, class_id: int, *more: str | int) -> int:
    """The ID to log for a label that was shown, or for 0, with `more` tags."""
    own = seen_in.classes.tags_of(class_id) if class_id else ()
    return change.class_id((*own, *more) if seen_in.multilabel else class_id)


def _log(change: Change, classes: dict[int, int], sentence: str) -> Outcome:
    """A row that has that answer already keeps it, since it may count for more than this one would."""
    ledger = change.state.ledger
    if not ledger.aside.keys().isdisjoint(classes):
        raise Conflict("Some of these rows are junk. Bring them back before you label them all.")
    differing = [
        row
        for row, class_id in classes.items()
        if not ledger.vouched(row) or ledger.class_ids[row] != change.resolved(class_id)
    ]
    free = [row for row in differing if row not in ledger.rulings]
    check_room(ledger, free)
    for row in sorted(free, key=classes.__getitem__):  # each class's lines are one stroke
        change.log(Kind.ANSWER, row, classes[row], Via.SELECTION)
    settled, replaced = len(differing) - len(free), sum(map(ledger.vouched, free))
    summary = sentence.format(counted(len(classes) - settled, "row"))
    if replaced:
        summary += f" That replaced {counted(replaced, 'answer')} of another class, which Undo restores."
    if settled:
        summary += f" It left out {counted(settled, 'row')} that an administrator has settled."
    return Outcome(change.action_id, len(free), summary)


def _done_before(state: State, annotator: str, seen: str, effect: Effect, label: Label) -> Outcome | None:
    """A request that is sent again finds that its own first try has taken the rows out of the filter."""
    lines = sorted(state.ledger.last_action(annotator), key=lambda line: line.row)
    rows, _, labels = seen.partition(".")
    if not lines or _digest(sorted({line.row for line in lines})) != rows:
        return None
    sets = [state.classes.tags_of(at) for at in {line.class_id for line in lines} if at is not None]
    given = [state.classes[at] for at in sets[0].intersection(*sets)] if sets else []
    same = {
        "label": any(label in (known.id, known.name) for known in given),
        "confirm": _digest([line.class_id or 0 for line in lines]) == labels,
        "junk": lines[0].kind == Kind.ASIDE,
        "bring_back": lines[0].kind == Kind.RETRACTION,
    }
    return Outcome(None, 0, f"Saved {counted(len(lines), 'row')}.") if same[effect] else None


def _class_ids(found: Matches, rows: Ints) -> Ints:
    """0 for a row that shows no label."""
    prediction = found.sight.labels.prediction
    return np.array([*prediction.classes, 0])[prediction.codes[rows]]


def _digest(numbers: Ints | Sequence[int]) -> str:
    return hashlib.sha256(np.asarray(numbers, "<i8").tobytes()).hexdigest()[:16]
