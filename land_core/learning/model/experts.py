"""What a learner's model has beside the Gaussian process: the classes' names, and trees."""

from functools import cached_property

import numpy as np

from land_core.geometry import Geometry
from land_core.learning.experts.forest import Forest, Nursery
from land_core.learning.experts.names import NamePrior, fit_names
from land_core.learning.experts.views import Views
from land_core.numerics.arrays import Floats, Ints


class Experts:
    def __init__(self, geometry: Geometry, names: Floats | None = None) -> None:
        """`names` (names, features) are in the anchors' frame, and belong to the classes 0, 1, …"""
        self.geometry, self._names = geometry, names
        self.name_count = 0 if names is None else len(names)
        self._nursery = Nursery(geometry.views)

    @cached_property
    def _prior(self) -> NamePrior:
        assert self._names is not None
        return fit_names(self.geometry.views.direction_of(self._names), self.geometry.views)

    def named(self, rows: Ints, views: Views | None = None) -> Floats:
        """Return (rows, names): each name's chance, for points or for the rows of `views`."""
        if not self.name_count:
            return np.zeros((len(rows), 0), np.float32)
        return self._prior((views or self.geometry.views).surroundings[rows])

    def forest(self, answered: Ints, classes: Ints, class_count: int) -> Forest | None:
        if not (self.geometry.table and len(classes) and (classes != classes[0]).any()):
            return None
        return self._nursery.forest(answered, classes, class_count)
