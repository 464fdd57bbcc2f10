"""The one interface of all strategies."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from land_core.geometry import Geometry
from land_core.model import Model
from land_core.numerics.arrays import Ints


def no_points() -> Ints:
    return np.empty(0, np.intp)


@dataclass(frozen=True)
class Evidence:
    """All that a strategy is told. No point stands twice."""

    answered: Ints = field(default_factory=no_points)  # points, oldest answer first
    classes: Ints = field(default_factory=no_points)  # their classes: named ones, then by first appearance
    skipped: Ints = field(default_factory=no_points)

    def spent(self, held: Ints) -> Ints:
        """The points that must not be asked about."""
        return np.concatenate([self.answered, self.skipped, held])


class Strategy(ABC):
    """Results depend on the geometry, the seed and the arguments alone; any state is a cache."""

    follows_model = (
        False  # whether its classes are the model's, so that one pass gives them with the confidence
    )

    def __init__(self, geometry: Geometry, seed: int = 0) -> None:
        self.geometry = geometry
        self.seed = seed
        self.model = Model(geometry)

    @abstractmethod
    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        """The point to ask about next, given that others hold the points `held`; None if none is left."""

    def ask_in_turn(self, evidence: Evidence, held: Ints) -> Iterator[int]:
        """Points to ask about, each given that those before it are held too."""
        while (point := self.ask(evidence, held)) is not None:
            yield point
            held = np.append(held, point)

    @abstractmethod
    def classify(self, evidence: Evidence) -> Ints:
        """The class of every point. `evidence` has at least one answer."""


def first_unspent(order: Ints, spent: Ints) -> int | None:
    head = order[: len(spent) + 1]
    free = head[~np.isin(head, spent)]
    return int(free[0]) if len(free) else None
