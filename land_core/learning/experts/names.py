"""What the classes' names say of the rows, before any answer."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from land_core.learning.experts.views import Views, unit
from land_core.numerics.arrays import Floats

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
