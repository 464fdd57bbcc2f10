"""What the model makes of some candidate questions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from land_core.learning.model.kernel import widened
from land_core.numerics.arrays import Flags, Floats, Ints

DOUBT_SPREAD = 0.6


def contest(scores: Floats) -> tuple[Ints, Ints, Floats]:
    """Each row's leading class, the runner-up, and the margin. A lone class runs against a score of 0."""
    rows, scores = np.arange(len(scores)), widened(scores, 2).copy()
    best = scores.argmax(axis=1)
    leading = scores[rows, best]
    scores[rows, best] = -np.inf
    second = scores.argmax(axis=1)
    return best, second, leading - scores[rows, second]


def doubt(margin: Floats, variance: Floats) -> Floats:
    """The chance that the runner-up overtakes the leading class."""
    return ndtr(-margin / np.sqrt(DOUBT_SPREAD * variance))


@dataclass(frozen=True)
class Beliefs:
    points: Ints
    scores: Floats  # (points, classes)
    best: Ints
    second: Ints
    variance: Floats  # of an answer
    doubts: Floats
    free: Flags  # neither answered, skipped nor held
    answerable: Floats  # from 0 to 1, going by the skips nearby

    @property
    def askable(self) -> Flags:
        return self.free & (self.answerable > 0.5)

    def worthiest(self, worth: Floats, among: Flags) -> int | None:
        return int(self.points[np.argmax(np.where(among, worth, -np.inf))]) if among.any() else None
