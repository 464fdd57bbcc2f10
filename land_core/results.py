"""What a learner gives back."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from land_core.numerics.arrays import Flags, Floats, Ints

UNTRIED = 0.9  # a first guess at a program's accuracy, for planning. No audit's claim rests on it


@dataclass(frozen=True)
class Prediction:
    classes: tuple[Any, ...]  # the labels given so far
    codes: Ints  # (rows,) positions in `classes`; -1 before the first answer
    confidence: Floats  # (rows,) from 0 to 1; NaN where there is none
    answered: Flags  # (rows,)
    # The answered rows whose answer may be wrong, such as a program's.
    unvouched: Ints = field(default_factory=lambda: np.empty(0, np.intp))

    def labels(self) -> NDArray[np.object_]:
        return np.fromiter((*self.classes, None), object)[self.codes]

    def for_audit(self) -> "Prediction":
        """With the `unvouched` rows as if propagated, and as sure as the propagated ones are on average."""
        if not len(self.unvouched):
            return self
        answered, confidence = self.answered.copy(), self.confidence.copy()
        others = confidence[~answered & np.isfinite(confidence)]
        answered[self.unvouched], confidence[self.unvouched] = (
            False,
            others.mean() if len(others) else UNTRIED,
        )
        return replace(self, confidence=confidence, answered=answered, unvouched=self.unvouched[:0])


@dataclass(frozen=True)
class Suspect:
    row: int
    label: Any  # as answered
    suggested: Any  # by the other answers
    doubt: float  # from 0 to 1


def unlabelled(size: int) -> Prediction:
    return Prediction(
        (), np.full(size, -1, np.int32), np.full(size, np.nan, np.float32), np.zeros(size, bool)
    )
