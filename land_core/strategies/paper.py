"""The strategy of Maggioni and Murphy, Learning by Active Nonlinear Diffusion, and their random baseline."""

from functools import cached_property

import numpy as np

from land_core.numerics.arrays import Ints
from land_core.stages.tree import propagate
from land_core.strategies.base import Evidence, Strategy, first_unspent


class Land(Strategy):
    """Asks in order of falling 𝒟ₜ, and lets labels flow from denser points to sparser ones (Algorithm 2)."""

    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        return first_unspent(self.geometry.tree.order, evidence.spent(held))

    def classify(self, evidence: Evidence) -> Ints:
        geometry = self.geometry
        return evidence.classes[propagate(geometry.tree.parent, geometry.coordinates, evidence.answered)]


class Random(Land):
    """The same propagation, with questions drawn at random."""

    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        return first_unspent(self._order, evidence.spent(held))

    @cached_property
    def _order(self) -> Ints:
        return np.random.default_rng(self.seed).permutation(len(self.geometry.points))
