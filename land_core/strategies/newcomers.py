"""Groups of added rows that lie among each other, and not among the earlier rows.

A model that is sure of itself may put such a group in a known class, so each is asked about once.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import bdtrc

from land_core.geometry import Geometry
from land_core.numerics.arrays import Ints

NEIGHBOURS = 15
FALSE_ALARMS = 0.2  # points that may be expected to stand out in a batch that is like the earlier rows
MOST_GROUPS = 10


def new_groups(geometry: Geometry) -> list[Ints]:
    """The largest first, and in each the point that stands out most."""
    new = geometry.points.first_row >= geometry.first_added
    if new.all() or not new.any():
        return []
    near = geometry.neighbors.indices[new, :NEIGHBOURS]
    company = new[near].sum(axis=1)
    chance = bdtrc(company - 1, near.shape[1], new.mean())  # of so many new neighbours, or more
    apart = chance * len(near) < FALSE_ALARMS
    points, near, company = np.flatnonzero(new)[apart], near[apart], company[apart]
    starts, ends = np.repeat(points, near.shape[1]), near.ravel()
    links = csr_array((new[ends], (starts, ends)), (len(new), len(new)))
    links.eliminate_zeros()
    order = np.lexsort((-geometry.density[points], -company))
    points = points[order]
    group_of = connected_components(links, directed=False)[1][points]
    groups, sizes = np.unique(group_of, return_counts=True)
    return [points[group_of == group] for group in groups[np.argsort(-sizes, kind="stable")[:MOST_GROUPS]]]


def first_unmet(groups: list[Ints], spent: Ints) -> int | None:
    return next((int(group[0]) for group in groups if not np.isin(group, spent).any()), None)
