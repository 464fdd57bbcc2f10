"""The average-linkage tree of a dataset, built on first use and shared by its learners."""

import weakref
from dataclasses import dataclass
from threading import Lock

import numpy as np

from land_core.numerics.arrays import Floats, Ints
from land_core.stages.points import Points


@dataclass(frozen=True)
class Dendrogram:
    """Nodes are numbered as in SciPy: the points, then the merges, with the root last."""

    parent: list[int]  # -1 for the root
    children: list[tuple[int, ...]]  # none for a point
    size: list[int]
    start: list[int]  # a node's points are leaves[start : start + size]
    leaves: Ints

    @property
    def root(self) -> int:
        return len(self.parent) - 1


def average_linkage(coordinates: Floats) -> Dendrogram:
    from scipy.cluster.hierarchy import linkage

    count = len(coordinates)
    merges = linkage(coordinates, "average").astype(np.intp).tolist() if count > 1 else []
    children: list[tuple[int, ...]] = [()] * count
    children += [(left, right) for left, right, _, _ in merges]
    size = [1] * count + [merged for *_, merged in merges]
    parent, start = [-1] * len(size), [0] * len(size)
    for node in reversed(range(count, len(size))):
        left, right = children[node]
        parent[left] = parent[right] = node
        start[left], start[right] = start[node], start[node] + size[left]
    return Dendrogram(parent, children, size, start, np.argsort(start[:count]))


_built: dict[int, Dendrogram] = {}  # by identity, as points hold arrays and cannot be hashed
_building = Lock()  # one at a time: each build holds all pairwise distances


def shared_dendrogram(points: Points) -> Dendrogram:
    """The tree of `points`, kept for as long as they are."""
    key = id(points)
    if key not in _built:
        with _building:
            if key not in _built:
                _built[key] = average_linkage(points.coordinates)
                weakref.finalize(points, _built.pop, key)
    return _built[key]
