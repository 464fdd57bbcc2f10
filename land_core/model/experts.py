"""What joins the Gaussian process: a classifier made from the classes' names, and trees for tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from land_core.geometry import Geometry
from land_core.model.forest import Forest, TreeCache
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.views import Views, unit

# The names are refined as in soft k-means, on at most MOST_ROWS points.
ROUNDS, MOST_ROWS = 4, 8000
MEMBERSHIP_SHARPNESS = 4.0  # the inverse temperature of a point's membership
NAMES_SHARE = 0.4  # how much of a name's own direction every round keeps
TYPICAL_BEST_LOGIT = 6.0  # the logits are scaled so that the points' largest ones have this mean


@dataclass(frozen=True)
class NameClassifier:
    """A softmax regression with an output for each name."""

    slopes: Floats  # (features, names)
    offsets: Floats  # (names,)
    starts: Ints  # (named classes,) each one's first name

    def of(self, views: Views, rows: Ints) -> Floats:
        """Return (rows, named classes) probabilities for some `rows` of `views`."""
        if not len(self.starts):
            return np.zeros((len(rows), 0), np.float32)
        chances = softmax(views.smoothed_direction[rows] @ self.slopes + self.offsets, axis=1)
        # A class with several names gets the sum of theirs.
        several = len(self.offsets) > len(self.starts)
        return np.add.reduceat(chances, self.starts, axis=1) if several else chances


class Experts:
    """`names` holds a (names, features) array, in the anchors' frame, for each of the classes 0, 1, …"""

    def __init__(self, geometry: Geometry, names: Sequence[Floats] = ()) -> None:
        self.geometry, self._names = geometry, names
        self.named_classes = len(names)
        self._trees = TreeCache(geometry.views)

    def name_probabilities(self, points: Ints) -> Floats:
        """Return (points, named classes), going by the names alone."""
        return self.name_classifier.of(self.geometry.views, points)

    def forest(self, answered: Ints, classes: Ints, class_count: int) -> Forest | None:
        """None unless the data is a table, and two classes have answers."""
        if not (self.geometry.table and len(classes) and (classes != classes[0]).any()):
            return None
        return self._trees.forest(answered, classes, class_count)

    @cached_property
    def name_classifier(self) -> NameClassifier:
        """Each name moves toward the centre of the points that it wins."""
        if not self.named_classes:
            return NameClassifier(np.empty((0, 0)), np.empty(0), np.empty(0, np.intp))
        views = self.geometry.views
        some = slice(None, None, len(views.direction) // MOST_ROWS + 1)
        rows, smoothed = views.direction[some], views.smoothed_direction[some]
        centre = smoothed.mean(axis=0)
        centred = smoothed - centre

        def standardised(directions: Floats) -> Floats:
            # Some names are near every row, and would otherwise win them all.
            return directions.T / np.maximum((centred @ directions.T).std(axis=0), 1e-6)

        slopes = first = standardised(views.direction_of(np.vstack(self._names)))
        for _ in range(ROUNDS):
            members = softmax(MEMBERSHIP_SHARPNESS * centred @ slopes, axis=1)
            slopes = NAMES_SHARE * first + (1 - NAMES_SHARE) * standardised(unit(members.T @ rows))
        slopes *= TYPICAL_BEST_LOGIT / max((centred @ slopes).max(axis=1).mean(), 0.5)
        return NameClassifier(slopes, -centre @ slopes, np.cumsum([0, *map(len, self._names[:-1])]))
