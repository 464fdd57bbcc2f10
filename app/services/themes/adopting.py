"""Making classes of themes. Their members become suggestions, since nobody has read them one by one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from app.errors import Conflict, Invalid
from app.services.explore.sight import Sight
from app.services.labelling.aims import release_questions
from app.services.labelling.sessions import Sessions
from app.services.labelling.suggesting import Offer, suggest
from app.services.themes.finding import Found, class_themes, dataset_themes, require_unproven, session_themes
from app.session.change import Change
from app.session.class_names import class_name
from app.session.prepared import Prepared
from app.session.state import State
from app.store.db.suggestion_columns import Unpacked

SOURCE = "Themes"
CHANGED = "The themes have changed since they were listed, so nothing was done. Load the page again."


class Chosen(NamedTuple):
    """What to make of the themes that were listed."""

    key: str
    names: Sequence[str | None]  # For each theme its class, or None to drop it. Themes of one name merge.


def start_from_themes(sessions: Sessions, prepared: Prepared, chosen: Chosen, **settings: Any) -> State:
    offer = _offer(dataset_themes(prepared, len(chosen.names)), chosen)
    return sessions.start(prepared.dataset_id, classes=_names(chosen), offer=offer, **settings)


def add_from_themes(sessions: Sessions, session_id: str, chosen: Chosen) -> None:
    """A name may also be that of a class which the session has."""
    offer = _offer(session_themes(sessions.state(session_id), len(chosen.names)), chosen)
    with sessions.changing(session_id) as change:
        _adopt(change, chosen, offer)


def split_class(sessions: Sessions, annotator: str, sight: Sight, class_id: int, chosen: Chosen) -> int:
    """A part without a name stays in the class. It returns how many rows lost their answers.

    An answer that gave the broad class to a row that leaves it is taken back. It would pull the row's
    neighbours back, and nobody has said which of the new classes is right.
    """
    found, broad = class_themes(sight, class_id, len(chosen.names)), sight.state.live_class(class_id)
    chosen = chosen._replace(names=[broad.name if name is None else name for name in chosen.names])
    offer = _offer(found, chosen)
    with sessions.changing(sight.state.session.id, annotator) as change:
        if change.state.session.version != sight.state.session.version:
            raise Conflict(CHANGED)
        _adopt(change, chosen, offer)
        now = [change.resolved(change.class_id(label)) for label in offer.labels]
        leaves = np.array([*(each != class_id for each in now), False])  # The last is for rows in no part.
        if not leaves.any():
            raise Invalid(f"Every part is still called “{broad.name}”. Give at least one a new name.")
        leaving = leaves[found.division.theme_of]
        outdated = [e for e in change.state.ledger.live if e.class_id == class_id and leaving[e.row]]
        for entry in outdated:
            change.retract(entry)
        return len({entry.row for entry in outdated})


def _adopt(change: Change, chosen: Chosen, offer: Offer) -> None:
    if change.state.audit:
        raise Conflict("An audit is open, and judges the classes as they are. Finish or end it first.")
    require_unproven(change.state)
    change.add_classes((name, "") for name in _names(chosen))
    suggest(change, offer)
    release_questions(change)


def _names(chosen: Chosen) -> list[str]:
    return [class_name(name) for name in chosen.names if name is not None]


def _offer(found: Found, chosen: Chosen) -> Offer:
    if chosen.key != found.key:
        raise Conflict(CHANGED)
    if not (names := _names(chosen)):
        raise Invalid("Keep at least one theme.")
    kept, theme_of = np.array([name is not None for name in chosen.names]), found.division.theme_of
    rows = np.flatnonzero((theme_of >= 0) & kept[theme_of])
    codes = (np.cumsum(kept) - 1)[theme_of[rows]]
    return Offer(SOURCE, names, Unpacked(rows, codes, found.division.margin[rows]))
