"""The paper's second baseline: Dasgupta and Hsu's hierarchical sampling, on average linkage."""

from functools import cached_property

import numpy as np

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints
from land_core.strategies.base import Evidence, Strategy
from land_core.strategies.cbal_pruning import Pruning
from land_core.strategies.cbal_tree import shared_dendrogram

MAX_POINTS = 20_000  # average linkage takes 8 bytes × points², which is 3.2 GB here


class Cbal(Strategy):
    def __init__(self, geometry: Geometry, seed: int = 0) -> None:
        if len(geometry.points) > MAX_POINTS:
            raise ValueError(
                f"The strategy 'cbal' compares all pairs of rows, so it takes at most {MAX_POINTS:,} "
                f"distinct rows. This dataset has {len(geometry.points):,}: choose another strategy."
            )
        super().__init__(geometry, seed)

    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        """Draw a free point, favouring clusters that may be mixed."""
        weights, spent = self._by_point(evidence)[1], evidence.spent(held)
        weights[spent] = 0
        if not weights.any():  # a cluster is free of doubt only when all of it is answered
            return None
        rng = np.random.default_rng([self.seed, len(evidence.answered), len(evidence.skipped)])
        # A race of exponentials draws in proportion to the weights, and holding a loser changes nothing.
        return int(np.argmax(weights / rng.exponential(size=len(weights))))

    def classify(self, evidence: Evidence) -> Ints:
        classes = self._by_point(evidence)[0]
        classes[evidence.answered] = evidence.classes
        return classes

    @cached_property
    def _pruning(self) -> Pruning:
        return Pruning(shared_dendrogram(self.geometry.points))

    def _by_point(self, evidence: Evidence) -> tuple[Ints, Floats]:
        """The label and the doubt of each point's cluster."""
        pruning, tree = self._pruning, self._pruning.tree
        pruning.follow(list(zip(evidence.answered.tolist(), evidence.classes.tolist(), strict=True)))
        nodes, labels, doubts = zip(*pruning.clusters(), strict=True)
        cluster = np.empty(len(tree.leaves), np.intp)
        cluster[tree.leaves] = np.repeat(np.arange(len(nodes)), [tree.size[node] for node in nodes])
        return np.array(labels, np.intp)[cluster], np.array(doubts, float)[cluster]
