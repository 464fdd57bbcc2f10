"""Which rows to check together: rows of one class, among which the most errors are expected."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from land_core.geometry import Geometry
from land_core.labelling.labels import copy_keys
from land_core.numerics.arrays import Flags, Ints
from land_core.results import Prediction

USUAL_SIZE = 24
GLANCE = 0.25  # the assumed effort of looking at a row, where an answer or a correction is 1
LEAST_WORTH = 0.5  # a row is left out if it is worth less than this share of the best class's median row
POOL = 3  # the rows considered for each one that is shown
NEAR = 10  # the neighbours that a row's answer is expected to correct too
# Questions come first until there are so many answers, and at most this share of them are alone in a class.
FIRST_ANSWERS, UNMET_SHARE = 50, 0.05


@dataclass(frozen=True)
class Screenful:
    """Rows of one class that a person checks at a glance.

    Attributes
    ----------
    label : hashable
        The label that all the rows have now.
    rows : ndarray of shape (size,)
        The likeliest errors come first.
    errors : float
        The number of errors expected among these rows and their exact copies.
    """

    label: Any
    rows: Ints
    errors: float


def choose_screenful(
    geometry: Geometry,
    prediction: Prediction,
    size: int | None = None,
    *,
    passed_over: Iterable[int] = (),
    among: Flags | None = None,
) -> Screenful | None:
    """Choose the unanswered rows of one class that hold the most expected errors.

    Exact copies show once, and not at all if one of them is answered or passed over.

    Parameters
    ----------
    geometry : Geometry
        The geometry of the data.
    prediction : Prediction
        The present labels of all rows.
    size : int, optional
        The number of rows, if the class has that many. By default there are up to 24, and rows that are
        hardly worth a look are left out.
    passed_over : iterable of int, optional
        Rows not to show. Their close neighbours are shown last.
    among : ndarray of bool, shape (rows,), optional
        Flags the rows that may be chosen. By default all may.

    Returns
    -------
    Screenful or None
        None if no row is left.
    """
    if size is not None and operator.index(size) < 1:
        raise ValueError("A screenful has at least one row.")
    if len(prediction.codes) != geometry.rows:
        raise ValueError("A screenful is chosen from the prediction of all rows.")
    passed = np.fromiter(passed_over, np.intp)
    rows, copies = _distinct_free_rows(geometry, prediction, passed, among)
    if not len(rows):
        return None
    doubt = 1 - prediction.confidence[rows].astype(float)
    errors = copies * doubt
    by_class = np.argsort(prediction.codes[rows], kind="stable")
    members = np.split(by_class, np.flatnonzero(np.diff(prediction.codes[rows[by_class]])) + 1)
    heads = [_largest(errors, places, size or USUAL_SIZE) for places in members]
    if size is None:
        worth = errors / (GLANCE + doubt)  # errors removed for a unit of effort
        bar = LEAST_WORTH * max(np.median(worth[head]) for head in heads)
        heads = [head[worth[head] >= bar] for head in heads]
    best = max(range(len(heads)), key=lambda at: (errors[heads[at]].sum(), len(heads[at])))
    pool = _largest(errors, members[best], POOL * len(heads[best]))
    apart = _apart(geometry, rows[pool], passed)
    chosen = pool[np.sort(np.argsort(~apart, kind="stable")[: len(heads[best])])]
    label = prediction.classes[prediction.codes[rows[chosen[0]]]]
    return Screenful(label, rows[chosen], float(errors[chosen].sum()))


def questions_pay_better(prediction: Prediction) -> bool:
    """Whether single questions are still the better use of effort, since they look for classes not yet met.

    The share of answers that are alone in their class estimates the share of such rows (Good and Turing).
    """
    answers = np.bincount(prediction.codes[prediction.answered])
    few = answers.sum() < FIRST_ANSWERS or np.count_nonzero(answers) < 2
    return bool(few or np.count_nonzero(answers == 1) > UNMET_SHARE * answers.sum())


def unseen_rows(geometry: Geometry, prediction: Prediction, passed: Ints) -> Flags:
    """Flag the rows with data of which no exact copy is answered, or is among those `passed` over."""
    keys = copy_keys(geometry)
    return geometry.usable & ~np.isin(keys, np.concatenate([keys[prediction.answered], keys[passed]]))


def _distinct_free_rows(
    geometry: Geometry, prediction: Prediction, passed: Ints, among: Flags | None
) -> tuple[Ints, Ints]:
    """One row for each set of exact copies that may be shown, and how many rows it stands for."""
    keys = copy_keys(geometry)
    labelled = (prediction.codes >= 0) & (True if among is None else among)
    free = np.flatnonzero(labelled & unseen_rows(geometry, prediction, passed))
    _, first, copies = np.unique(keys[free], return_index=True, return_counts=True)
    return free[first], copies


def _apart(geometry: Geometry, rows: Ints, passed: Ints) -> Flags:
    """Which rows are no close neighbour of an earlier such row, nor of one that was passed over.

    The model corrects a row's neighbours by itself, so a screenful that is spread out removes more errors.
    """
    points, neighbours = geometry.points.of_row, geometry.neighbors.indices[:, :NEAR]
    covered, apart = np.zeros(len(neighbours), bool), np.zeros(len(rows), bool)
    covered[neighbours[points[passed[geometry.usable[passed]]]]] = True
    for place, point in enumerate(points[rows]):
        if not covered[point]:
            apart[place] = covered[point] = covered[neighbours[point]] = True
    return apart


def _largest(values: NDArray[Any], places: Ints, count: int) -> Ints:
    """The `count` of `places` with the largest values, largest first, without sorting the rest."""
    if len(places) > count:
        places = places[values[places] >= np.partition(values[places], -count)[-count]]
    return places[np.argsort(-values[places], kind="stable")[:count]]
