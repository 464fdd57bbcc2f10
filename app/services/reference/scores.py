"""How well a session's labels agree with its reference: now, and as its answers came in."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from app.services.labelling.sessions import Sessions
from app.services.reference.truth import Truth
from app.session.labels import Labels
from app.session.open_session import OpenSession
from app.session.state import State
from land_core import Learner
from land_core.metrics import Confusion
from land_core.numerics.arrays import Flags, Ints

REPLAYED = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000)  # numbers of answers
CURVE_ROWS = 20_000  # with more, the earlier points of the curve are scored on a sample


class Cell(NamedTuple):
    reference: str
    label: str | None
    rows: int


class Point(NamedTuple):
    answers: int
    accuracy: float
    macro_f1: float


@dataclass(frozen=True, eq=False)
class Scores:
    """Of the rows that have a reference. A row without a label counts as wrong."""

    truth: Truth
    expected: Ints  # these three have a value for each of those rows
    given: Ints
    answered: Flags

    @property
    def rows(self) -> int:
        return len(self.expected)

    @property
    def answers(self) -> int:
        return len(self.truth.state.answers)

    @property
    def has_labels(self) -> bool:
        return bool(np.any(self.given >= 0))

    @property
    def accuracy(self) -> float | None:
        return _share(self.expected == self.given) if self.has_labels else None

    @property
    def unanswered_accuracy(self) -> float | None:
        return _share((self.expected == self.given)[~self.answered]) if self.has_labels else None

    @property
    def macro_f1(self) -> float | None:
        return self._confusion.macro_f1() if self.has_labels else None

    @property
    def kappa(self) -> float | None:
        return self._confusion.cohen_kappa() if self.has_labels else None

    @property
    def confusion(self) -> list[Cell]:
        names = self.truth.names
        cells = zip(*(column.tolist() for column in self._cells), strict=True)
        return [Cell(names[true], names[given] if given >= 0 else None, rows) for true, given, rows in cells]

    @property
    def unmatched(self) -> list[str]:
        """The classes that label some of these rows, and that the reference never gives."""
        expected, given, _ = self._cells
        return [self.truth.names[code] for code in np.setdiff1d(given, expected) if code >= 0]

    @cached_property
    def _cells(self) -> tuple[Ints, Ints, Ints]:
        """Each pair of reference and label that occurs, with its number of rows."""
        width = len(self.truth.names) + 1
        pairs, counts = np.unique(self.expected * width + self.given + 1, return_counts=True)
        return pairs // width, pairs % width - 1, counts

    @cached_property
    def _confusion(self) -> Confusion:
        return Confusion(*self._cells)


def _share(flags: Flags) -> float | None:
    return float(flags.mean()) if len(flags) else None


def scores(sessions: Sessions, session_id: str) -> Scores:
    return scores_of(sessions.labels(session_id))


def scores_of(labels: Labels) -> Scores:
    truth, prediction = Truth.of(labels.state), labels.prediction
    rows = truth.rows
    return Scores(truth, truth.codes[rows], truth.coded(prediction)[rows], prediction.answered[rows])


def learning_curve(sessions: Sessions, session_id: str) -> list[Point]:
    """The answers that stand, replayed in their order. The last point has the present scores."""
    now = scores(sessions, session_id)
    if not now.has_labels:
        return []
    return [*sessions.open(session_id).derived(_replayed, now.truth.state), _point(now.answers, now)]


def _replayed(opened: OpenSession, state: State) -> list[Point]:
    truth = Truth.of(state)
    rows = np.sort(np.random.default_rng(0).permutation(truth.rows)[:CURVE_ROWS])
    # A learner of its own, since the session's would lose its fitted model to these earlier ones.
    names, suggestions = truth.listed_names(opened), state.suggested.for_engine()
    learner = Learner(state.prepared.geometry, state.session.strategy, names=names, suggestions=suggestions)
    points = []
    for count in (count for count in (0, *REPLAYED) if count < len(state.answers)):
        learner.restore(dict(islice(state.answers.items(), count)))
        prediction = learner.predict(rows)
        then = Scores(truth, truth.codes[rows], truth.coded(prediction), prediction.answered)
        if then.has_labels:
            points.append(_point(count, then))
    return points


def _point(answers: int, found: Scores) -> Point:
    return Point(answers, found.accuracy or 0, found.macro_f1 or 0)
