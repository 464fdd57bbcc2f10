"""The answers on a scene: single ones as dots, and paint as a picture to lay over it."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from app.services.labelling.sessions import Sessions
from app.session.learners import Painted
from app.session.questions import awaits_second
from app.session.state import State
from app.views.false_colour import MAX_SIDE, scene_shape
from app.views.overlay import overlay_png
from app.views.pictures import step_for

MOST_DOTS = 2000  # the latest
UNTOLD = "#ffffff"


def dots(state: State) -> dict[str, list[int]]:
    """The rows answered singly, by colour. One that awaits a second answer does not tell its class."""
    found: dict[str, list[int]] = {}
    standing = (e for e in reversed(state.ledger.unpainted) if state.ledger.answers.get(e.row) is e)
    for entry in islice(standing, MOST_DOTS):
        told = not awaits_second(state, entry.row)
        colour = state.classes[state.answers[entry.row]].colour if told else UNTOLD
        found.setdefault(colour, []).append(entry.row)
    return found


def paint_picture(sessions: Sessions, session_id: str) -> bytes:
    """The painted pixels in their colours as a PNG, as fine as the scene's. It is blank during an audit."""
    state = sessions.state(session_id)
    shape = scene_shape(state.prepared.rows)
    if state.audit or not state.ledger.painted:
        return overlay_png(np.full((1, 1), -1), [])
    painted = sessions.open(session_id).learners.painted(state)
    return _drawn(painted, tuple(state.classes[class_id].colour for class_id in painted.labels), shape)


@lru_cache(maxsize=4)
def _drawn(painted: Painted, colours: Sequence[str], shape: tuple[int, int]) -> bytes:
    step = step_for(shape, MAX_SIDE)
    codes = np.full([math.ceil(side / step) for side in shape], -1, np.int16)
    y, x = np.divmod(painted.rows, shape[1])
    codes[y // step, x // step] = painted.codes
    return overlay_png(codes, colours)
