"""What a learner gives back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from land_core.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Prediction:
    classes: tuple[Any, ...]  # the labels given so far
    codes: Ints  # (rows,) positions in `classes`; -1 before the first answer
    confidence: Floats  # (rows,) from 0 to 1; NaN where there is none
    answered: Flags  # (rows,)

    def labels(self) -> NDArray[np.object_]:
        return np.fromiter((*self.classes, None), object)[self.codes]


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
