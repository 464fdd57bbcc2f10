"""All propagated labels at an audit's start. Its answers move them, so its claims need this copy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from land_core.numerics.arrays import Flags, Ints
from land_core.results import Prediction

TIERS = 256


def propagated(prediction: Prediction) -> Flags:
    return (prediction.codes >= 0) & ~prediction.answered


@dataclass(frozen=True, eq=False)
class Frozen:
    classes: tuple[Any, ...]
    codes: Ints  # (rows,) positions in `classes`; -1 where the row was not propagated
    tiers: NDArray[np.uint8]  # (rows,) equal parts of the propagated rows, from 0 for the most confident

    @classmethod
    def of(cls, prediction: Prediction) -> "Frozen":
        judged = propagated(prediction)
        rows = np.flatnonzero(judged)
        confidence = np.nan_to_num(prediction.confidence[rows])
        tiers = np.zeros(len(judged), np.uint8)
        tiers[rows[np.argsort(-confidence, kind="stable")]] = np.arange(len(rows)) * TIERS // len(rows)
        return cls(prediction.classes, np.where(judged, prediction.codes, -1), tiers)
