"""The model as of a checkpoint. Checkpoints fall at fixed numbers of answers, so a log has one result."""

from functools import lru_cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from land_core.arrays import Floats, Ints
from land_core.atlas import Atlas
from land_core.model.kernel import one_hot
from land_core.model.tuning import spread_over_classes, tune

FIRST_CHECKPOINT, LONGEST_STAGE = 8, 200
MOST_SUPPORT = 5000  # answers; the factor takes their square in memory and their cube in time


def checkpoint(answers: int) -> int:
    """The latest checkpoint at or before this many answers."""
    reached, following = 0, FIRST_CHECKPOINT
    while following <= answers:
        reached, following = following, following + min(following // 2, LONGEST_STAGE)
    return reached


class Stage:
    def __init__(self, atlas: Atlas, answered: Ints, classes: Ints) -> None:
        self.answered = answered
        self.kernel = tune(atlas, answered, classes)
        kept = spread_over_classes(classes, MOST_SUPPORT)
        self.support, self.classes = answered[kept], classes[kept]
        gram = self.kernel.observed(self.support)
        self.factor = cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
        self.whitened_targets = self.solve(one_hot(self.classes, self.classes.max(initial=-1) + 1))
        # One point at a time, so that rounding does not depend on which were asked for together.
        self.column = lru_cache(2 * LONGEST_STAGE)(self._column)

    def solve(self, values: Floats, transposed: bool = False) -> Floats:
        return solve_triangular(self.factor, values, lower=True, trans=int(transposed), check_finite=False)

    def _column(self, point: int) -> Floats:
        return self.solve(self.kernel(np.array([point]), self.support)[0])

    def columns(self, points: Ints) -> Floats:
        """Return (points, support): what the checkpoint's answers say of each of `points`."""
        return np.array([self.column(point) for point in points.tolist()]).reshape(
            len(points), len(self.support)
        )
