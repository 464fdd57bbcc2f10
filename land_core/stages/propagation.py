"""Labels flow down the tree from the answered points (the paper's Algorithm 2)."""

import numpy as np
from scipy.spatial import KDTree

from land_core.numerics.arrays import Floats, Ints


def nearest_marked_ancestor(parent: Ints, marked: Ints) -> Ints:
    """For each point, the position in `marked` of its nearest marked ancestor or itself, or else -1."""
    ancestor = parent.copy()
    ancestor[marked] = marked
    while not np.array_equal(further := ancestor[ancestor], ancestor):  # each pass doubles the reach
        ancestor = further
    position = np.full(len(parent), -1)
    position[marked] = np.arange(len(marked))
    return position[ancestor]


def propagate(parent: Ints, coordinates: Floats, answered: Ints) -> Ints:
    """For each point, the position in `answered` (distinct points, at least one) of the answer it takes.

    The paper leaves a point without an answered ancestor unlabelled; here it takes the answer nearest in
    diffusion distance.
    """
    source = nearest_marked_ancestor(parent, answered)
    orphans = source < 0
    if orphans.any():
        # A tree subtracts directly. At large t, a search by products would lose all distances to rounding.
        source[orphans] = KDTree(coordinates[answered]).query(coordinates[orphans])[1]
    return source
