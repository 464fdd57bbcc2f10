"""The interface of all strategies. They work on points, the distinct rows or landmarks of a geometry."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from land_core.geometry import Geometry
from land_core.model import Experts, Model
from land_core.numerics.arrays import Ints


@dataclass(frozen=True)
class Evidence:
    """All that a strategy is told. No point is both answered and skipped."""

    answered: Ints  # points, oldest answer first
    classes: Ints  # their classes, numbered with the named ones first and then by first appearance
    skipped: Ints  # points near which questions are discouraged
    closed: Ints  # points that are painted or set aside: never asked about, with no effect on those nearby

    def spent(self, held: Ints) -> Ints:
        """The points that must not be asked about, given that others hold the points `held`."""
        spent = np.concatenate([self.answered, self.skipped, held])
        if not len(self.closed):  # `isin` would still sort the others
            return spent
        return np.concatenate([spent, self.closed[~np.isin(self.closed, spent)]])


class Strategy(ABC):
    """Chooses questions. Results depend on the geometry, the seed and the arguments; any state is a cache."""

    # Whether the labels are the model's. If not, they come from `classify`, and the model only rates them.
    follows_model = False

    def __init__(self, geometry: Geometry, seed: int = 0) -> None:
        self.geometry = geometry
        self.seed = seed
        self.model = Model(Experts(geometry))

    @abstractmethod
    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        """The point to ask about next, given that others hold the points `held`; None if none is left."""

    def ask_in_turn(self, evidence: Evidence, held: Ints) -> Iterator[int]:
        """Points to ask about, each given that those before it are held too."""
        while (point := self.ask(evidence, held)) is not None:
            yield point
            held = np.append(held, point)

    def classify(self, evidence: Evidence) -> Ints:
        """The class of every point, given at least one answer. It is needed unless `follows_model`."""
        raise NotImplementedError


def first_unspent(order: Ints, spent: Ints) -> int | None:
    """The first point in `order` that is not `spent`, if there is one."""
    head = order[: len(spent) + 1]
    free = head[~np.isin(head, spent)]
    return int(free[0]) if len(free) else None
