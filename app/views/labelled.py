"""The parts of views that depend on the labels. Pages fetch them after the question is on screen."""

from itertools import islice
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from app.services.labelling.sessions import Sessions
from app.session.state import State
from app.views.false_colour import scene_shape
from app.views.line_plot import mean_line
from app.views.overlay import overlay_png, overlay_rows
from app.views.spread import sample_of, spread_of

MAX_MEANS = 12

# A state is one version of a session, so what is kept here goes when the next version comes.
_overlays: WeakKeyDictionary[State, bytes] = WeakKeyDictionary()
_means: WeakKeyDictionary[State, dict[int, np.ndarray]] = WeakKeyDictionary()


class MeanLine(NamedTuple):
    name: str
    colour: str
    position: int
    path: str


def overlay(sessions: Sessions, session_id: str) -> bytes:
    """Every pixel's class colour as a PNG, which is blank during an audit."""
    state = sessions.state(session_id)
    rows = overlay_rows(scene_shape(state.prepared.rows))
    if state not in _overlays:
        if state.audit:
            _overlays[state] = overlay_png(np.full(rows.shape, -1), [])
        else:
            prediction = sessions.open(session_id).learners.copy(state).predict(rows.ravel())
            colours = [state.classes[class_id].colour for class_id in prediction.classes]
            _overlays[state] = overlay_png(prediction.codes.reshape(rows.shape), colours)
    return _overlays[state]


def mean_lines(sessions: Sessions, session_id: str, row: int) -> tuple[list[MeanLine], int]:
    """The class means nearest to `row`, in the classes' order, and how many others there are."""
    state = sessions.state(session_id)
    state.prepared.check_row(row)
    if state not in _means:
        _means[state] = _class_means(sessions, state)
    means, rows = _means[state], state.prepared.rows
    with np.errstate(all="ignore"):
        distances = {key: np.nansum((mean - rows.values[row]) ** 2) for key, mean in means.items()}
    nearest = sorted(means, key=distances.__getitem__)[:MAX_MEANS]
    lines = [
        MeanLine(found.name, found.colour, found.position, mean_line(means[key], spread_of(rows.folder)))
        for key, found in state.classes.items()
        if key in nearest
    ]
    return lines, len(means) - len(lines)


def _class_means(sessions: Sessions, state: State) -> dict[int, np.ndarray]:
    """Over a sample of rows. The latest answers join it, so that a small class has a mean too."""
    rows = state.prepared.rows
    sample = sample_of(rows)
    sample = np.union1d(sample, np.fromiter(islice(reversed(state.answers), len(sample)), int))
    prediction = sessions.open(state.session.id).learners.copy(state).predict(sample)
    means = {}
    for code, class_id in enumerate(prediction.classes):
        values = np.asarray(rows.values[sample[prediction.codes == code]], dtype=np.float64)
        if len(values):
            finite = np.isfinite(values)
            counts = finite.sum(axis=0)
            total = np.where(finite, values / np.maximum(counts, 1), 0).sum(axis=0)
            means[class_id] = np.where(counts > 0, total, np.nan)
    return means
