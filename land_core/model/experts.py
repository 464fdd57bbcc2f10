"""What a learner's model has beside the Gaussian process: the classes' names, and trees."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from land_core.geometry import Geometry
from land_core.model.forest import Forest, Nursery
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.views import Views, unit

ROUNDS, MEMBERSHIP_SHARPNESS, NAMES_SHARE = 4, 4.0, 0.4
TYPICAL_BEST = 6.0  # the mean over the rows of their best class's logit
MOST_ROWS = 8000


@dataclass(frozen=True)
class NamePrior:
    """A linear classifier on the rows' surroundings."""

    slopes: Floats  # (features, names)
    offsets: Floats  # (names,)

    def __call__(self, surroundings: Floats) -> Floats:
        return softmax(surroundings @ self.slopes + self.offsets, axis=1)


def fit_names(names: Floats, views: Views) -> NamePrior:
    """`names` (names, features) are directions. Each moves toward the centre of the rows that it wins."""
    some = slice(None, None, len(views.direction) // MOST_ROWS + 1)
    rows, around = views.direction[some], views.surroundings[some]
    centre = around.mean(axis=0)
    centred = around - centre

    def standardised(directions: Floats) -> Floats:
        # Some names are near every row, and would otherwise win them all.
        return directions.T / np.maximum((centred @ directions.T).std(axis=0), 1e-6)

    slopes = first = standardised(names)
    for _ in range(ROUNDS):
        members = softmax(MEMBERSHIP_SHARPNESS * centred @ slopes, axis=1)
        slopes = NAMES_SHARE * first + (1 - NAMES_SHARE) * standardised(unit(members.T @ rows))
    slopes *= TYPICAL_BEST / max((centred @ slopes).max(axis=1).mean(), 0.5)
    return NamePrior(slopes, -centre @ slopes)


class Experts:
    def __init__(self, geometry: Geometry, names: Sequence[Floats] = ()) -> None:
        """`names` holds (names, features) in the anchors' frame for each of the classes 0, 1, …"""
        self.geometry, self._names = geometry, names
        self.name_count = len(names)
        self._nursery = Nursery(geometry.views)

    @cached_property
    def _prior(self) -> NamePrior:
        return fit_names(self.geometry.views.direction_of(np.vstack(self._names)), self.geometry.views)

    def named(self, rows: Ints, views: Views | None = None) -> Floats:
        """Return (rows, named classes): their names' chances, for points or the rows of `views`."""
        if not self.name_count:
            return np.zeros((len(rows), 0), np.float32)
        chances = self._prior((views or self.geometry.views).surroundings[rows])
        if chances.shape[1] == self.name_count:
            return chances
        return np.add.reduceat(chances, np.cumsum([0, *map(len, self._names[:-1])]), axis=1)

    def forest(self, answered: Ints, classes: Ints, class_count: int) -> Forest | None:
        if not (self.geometry.table and len(classes) and (classes != classes[0]).any()):
            return None
        return self._nursery.forest(answered, classes, class_count)
