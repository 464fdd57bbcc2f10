"""What a learner's model has beside the Gaussian process: the classes' names, and trees."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from land_core.geometry import Geometry
from land_core.learning.experts.forest import Forest, Nursery
from land_core.learning.experts.names import NamePrior, fit_names
from land_core.learning.experts.views import Views
from land_core.numerics.arrays import Floats, Ints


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
