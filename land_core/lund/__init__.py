"""LUND: clusters without answers (the paper's Algorithms 1 and 3), on a geometry that exists."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.diffusion import diffusion_coordinates
from land_core.stages.tree import Tree, build_tree, nearest_marked_ancestor

HEAD = 20  # the most clusters that K̂ finds, unless the graph has many pieces
ROUNDING = 1e-12  # scores below this share of the largest are noise


@dataclass(frozen=True)
class Clustering:
    labels: Ints  # (rows,) positions in `modes`
    modes: Ints  # (clusters,) the row at the heart of each cluster, by falling 𝒟ₜ


def find_clusters(geometry: Geometry, n_clusters: int | None = None, *, t: float | None = None) -> Clustering:
    """Cluster at time `t` (by default the geometry's own) into `n_clusters` (by default K̂)."""
    tree = tree_at(geometry, t)
    return cut_tree(geometry, tree, estimate_count(geometry, tree) if n_clusters is None else n_clusters)


def cluster_counts(geometry: Geometry, times: Iterable[float]) -> list[int]:
    """K̂ at each of `times`."""
    return [estimate_count(geometry, tree_at(geometry, t)) for t in times]


def coordinates_at(geometry: Geometry, t: float) -> Floats:
    settings = replace(geometry.settings, t=t)  # checks the range
    return diffusion_coordinates(geometry.spectrum.leading(settings.eigenpairs), settings.t)


def tree_at(geometry: Geometry, t: float | None) -> Tree:
    if t is None or t == geometry.settings.t:
        return geometry.tree
    return build_tree(coordinates_at(geometry, t), geometry.density, geometry.neighbors)


def estimate_count(geometry: Geometry, tree: Tree) -> int:
    """K̂: where the sorted 𝒟ₜ falls by the largest factor.

    The paper searches all points, but then a ratio of two numbers near zero wins.
    """
    head = min(max(HEAD, 2 * geometry.spectrum.pieces), len(tree.order) // 2)
    leaders = tree.order[: head + 1]
    scores = geometry.density[leaders] * tree.rho[leaders]
    if head == 0 or scores[0] == 0:
        return 1
    scores = np.maximum(scores / scores[0], ROUNDING)
    return int(np.argmax(scores[:-1] / scores[1:])) + 1


def cut_tree(geometry: Geometry, tree: Tree, count: int) -> Clustering:
    """The first `count` points of the 𝒟ₜ order are modes; every other point follows its parent."""
    points = geometry.points
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= len(points):
        raise ValueError(
            f"The number of clusters must be a whole number from 1 to {len(points)}, "
            f"the number of distinct rows, not {count!r}."
        )
    modes = tree.order[:count]  # the root comes first, so every point has a mode above it
    return Clustering(nearest_marked_ancestor(tree.parent, modes)[points.of_row], points.first_row[modes])
