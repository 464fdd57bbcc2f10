"""The paper's first baseline: LAND's propagation, with questions drawn at random."""

from functools import cached_property

import numpy as np

from land_core.numerics.arrays import Ints
from land_core.strategies.base import Evidence, first_unspent
from land_core.strategies.land import Land


class Random(Land):
    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        return first_unspent(self._order, evidence.spent(held))

    @cached_property
    def _order(self) -> Ints:
        return np.random.default_rng(self.seed).permutation(len(self.geometry.points))
