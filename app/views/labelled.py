"""The parts of views that depend on the labels: a scene's overlays, and the class means on a line plot.

Pages fetch them once the question is on screen.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from app.services.labelling.sessions import Sessions
from app.session.learners import Painted
from app.session.open_session import OpenSession
from app.session.state import State
from app.views.drawing import mean_line, png, step_for
from app.views.kinds.scene import MAX_SIDE, overlay_step, scene_shape
from app.views.spread import sample_of, spread_of

MAX_MEANS = 12


class MeanLine(NamedTuple):
    name: str
    colour: str
    position: int
    path: str


def overlay(sessions: Sessions, session_id: str) -> bytes:
    """Every pixel's class colour as a PNG, which is blank during an audit."""
    return sessions.open(session_id).derived(_overlay, sessions.state(session_id))


def _overlay(opened: OpenSession, state: State) -> bytes:
    rows = overlay_rows(scene_shape(state.prepared.rows))
    if state.audit:
        return overlay_png(np.full(rows.shape, -1), [])
    prediction = opened.predict(state, rows.ravel())
    colours = [state.classes[class_id].colour for class_id in prediction.classes]
    return overlay_png(prediction.codes.reshape(rows.shape), colours)


def mean_lines(sessions: Sessions, session_id: str, row: int) -> tuple[list[MeanLine], int]:
    """The class means nearest to `row`, in the classes' order, and how many others there are."""
    state = sessions.state(session_id)
    state.prepared.check_row(row)
    means, rows = sessions.open(session_id).derived(_class_means, state), state.prepared.rows
    with np.errstate(all="ignore"):
        distances = {key: np.nansum((mean - rows.values[row]) ** 2) for key, mean in means.items()}
    nearest = sorted(means, key=distances.__getitem__)[:MAX_MEANS]
    lines = [
        MeanLine(found.name, found.colour, found.position, mean_line(means[key], spread_of(rows.folder)))
        for key, found in state.classes.items()
        if key in nearest
    ]
    return lines, len(means) - len(lines)


def _class_means(opened: OpenSession, state: State) -> dict[int, np.ndarray]:
    """Each class's mean over a sample of rows, plus the latest answers so that small classes get one too."""
    rows = state.prepared.rows
    sample = sample_of(rows)
    sample = np.union1d(sample, np.fromiter(islice(reversed(state.answers), len(sample)), int))
    prediction = opened.predict(state, sample)
    means, members = {}, state.classes.bits(prediction.classes)[prediction.codes].T
    for class_id, own in zip(state.classes, members, strict=True):
        values = np.asarray(rows.values[sample[own]], dtype=np.float64)
        if len(values):
            finite = np.isfinite(values)
            counts = finite.sum(axis=0)
            total = np.where(finite, values / np.maximum(counts, 1), 0).sum(axis=0)
            means[class_id] = np.where(counts > 0, total, np.nan)
    return means


def overlay_rows(shape: tuple[int, int]) -> np.ndarray:
    """The row in the middle of each block."""
    step = overlay_step(shape)
    ys, xs = (np.minimum(np.arange(0, side, step) + step // 2, side - 1) for side in shape)
    return ys[:, None] * shape[1] + xs


def overlay_png(codes: np.ndarray, colours: Sequence[str]) -> bytes:
    """Code -1, for no label, is transparent."""
    palette = np.array([[*bytes.fromhex(colour[1:]), 255] for colour in colours] + [[0, 0, 0, 0]], np.uint8)
    return png(palette[codes])


def paint_picture(sessions: Sessions, session_id: str) -> bytes:
    """The painted pixels in their colours as a PNG, as fine as the scene's. It is blank during an audit."""
    state = sessions.state(session_id)
    shape = scene_shape(state.prepared.rows)
    if state.audit or not state.ledger.painted:
        return overlay_png(np.full((1, 1), -1), [])
    painted = sessions.open(session_id).learners.painted(state)
    return _paint_png(painted, tuple(state.classes[class_id].colour for class_id in painted.labels), shape)


@lru_cache(maxsize=4)
def _paint_png(painted: Painted, colours: Sequence[str], shape: tuple[int, int]) -> bytes:
    step = step_for(shape, MAX_SIDE)
    codes = np.full([math.ceil(side / step) for side in shape], -1, np.int16)
    y, x = np.divmod(painted.rows, shape[1])
    codes[y // step, x // step] = painted.codes
    return overlay_png(codes, colours)
