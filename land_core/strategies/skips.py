"""Where people skip, they are spared further questions."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from land_core.learning.model.kernel import Kernel
from land_core.learning.model.stage import Stage
from land_core.numerics.arrays import Floats, Ints

SKIP_REACH = 0.2  # the unlikeness, from 0 to 1, up to which a lone skip puts points in doubt
SKIP_FIRMNESS, SKIPS_A_STEP = 2.25, 16
BATCH = 64


class Skips:
    def __init__(self, stage: Stage, points: Ints) -> None:
        self._stage, self._points = stage, points
        # Regions are those of the diffusion geometries alone: in the features, all rows are far apart.
        self._kernel = Kernel(stage.kernel.spaces[:2], 0)
        self._pulls: dict[bytes, Floats] = {}

    def answerable(self, recent: Ints, skipped: Ints) -> Floats:
        """For each point, from 0 to 1: whether what lies near it was answered or skipped."""
        if not len(skipped):
            return np.ones(len(self._points))
        answers = self._pull(self._stage.support) + self._pull(recent) + SKIP_REACH**-4
        # The first skips may be chance; many are a pattern.
        firmness = min(1 + len(skipped) / SKIPS_A_STEP, SKIP_FIRMNESS)
        return (answers / (answers + self._pull(skipped))) ** firmness

    @cached_property
    def _against(self) -> Callable[[Ints], Floats]:
        return self._kernel.against(self._points)

    def _pull(self, points: Ints) -> Floats:
        """The sum of inverse-distance weights. Whole batches are remembered, as these lists only grow."""
        total = np.zeros(len(self._points))
        for start in range(0, len(points), BATCH):
            batch = points[start : start + BATCH]
            pull = self._pulls.get(batch.tobytes())
            if pull is None:
                nearness = 1 / (1.001 - self._against(batch) / self._kernel.prior_variance)
                pull = np.square(np.square(nearness)).sum(axis=0)
                if len(batch) == BATCH:
                    self._pulls[batch.tobytes()] = pull
            total += pull
        return total
