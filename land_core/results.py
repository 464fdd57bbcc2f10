"""What a learner gives back."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from land_core.numerics.arrays import Flags, Floats, Ints

ASSUMED_ACCURACY = 0.9  # of a program's answers. It serves only to plan an audit, and no claim rests on it


def no_rows() -> Ints:
    return np.empty(0, np.intp)


@dataclass(frozen=True)
class Prediction:
    """The labels of some rows, with their confidence and their source.

    Attributes
    ----------
    classes : tuple
        The labels in use.
    codes : ndarray of shape (rows,)
        Each row's position in `classes`, or -1 if it has no label.
    confidence : ndarray of shape (rows,)
        The probability that the label is right: 1 for an answered row, and NaN for one without a label.
    answered : ndarray of bool, shape (rows,)
        Whether the row was answered or painted. The other rows' labels are propagated.
    unvouched : ndarray of shape (n,)
        The answered rows whose answer may be wrong, such as a program's. A learner leaves it empty.
    novelty : ndarray of shape (rows,), or None
        For rows that were not in the data: from 0 for an ordinary row, to 1 for one of a new kind.
    scores : ndarray of shape (rows, classes), or None
        For such rows, on request: each class's probability, if the row is not of a new kind. The label's is
        the highest. What they lack of 1 is the chance of a class that has not been met.
    """

    classes: tuple[Any, ...]
    codes: Ints
    confidence: Floats
    answered: Flags
    unvouched: Ints = field(default_factory=no_rows)
    novelty: Floats | None = None
    scores: Floats | None = None

    def labels(self) -> NDArray[np.object_]:
        """Return an object array of shape (rows,) with each row's label, or None where it has none."""
        return np.fromiter((*self.classes, None), object)[self.codes]

    def for_audit(self) -> "Prediction":
        """Return a copy in which the `unvouched` rows are propagated, with those rows' mean confidence."""
        if not len(self.unvouched):
            return self
        answered, confidence = self.answered.copy(), self.confidence.copy()
        others = confidence[~answered & np.isfinite(confidence)]
        answered[self.unvouched] = False
        confidence[self.unvouched] = others.mean() if len(others) else ASSUMED_ACCURACY
        return replace(self, confidence=confidence, answered=answered, unvouched=no_rows())


@dataclass(frozen=True)
class Suspect:
    """An answer that the other answers contradict.

    Attributes
    ----------
    row : int
        The answered row.
    label : hashable
        Its answer.
    suggested : hashable
        The label that the other answers give it.
    doubt : float
        How strongly they contradict it, from 0 to 1.
    """

    row: int
    label: Any
    suggested: Any
    doubt: float


def unlabelled(size: int) -> Prediction:
    """A prediction of `size` rows that have no label."""
    codes, confidence = np.full(size, -1, np.int32), np.full(size, np.nan, np.float32)
    return Prediction((), codes, confidence, np.zeros(size, bool))
