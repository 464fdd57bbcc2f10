"""LUND, learning by unsupervised nonlinear diffusion: clusters without answers, on a fitted geometry."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.diffusion import diffusion_coordinates
from land_core.stages.tree import Tree, build_tree, nearest_marked_ancestor

MOST_CLUSTERS = 20  # The estimate K̂ is at most this, unless the graph has many pieces.
ROUNDING = 1e-12  # Scores below this share of the largest are rounding noise.


@dataclass(frozen=True)
class Clustering:
    """A division of the rows into clusters.

    Attributes
    ----------
    labels : ndarray of shape (rows,)
        Each row's cluster, as a position in `modes`.
    modes : ndarray of shape (clusters,)
        The row at each cluster's density peak, by falling score 𝒟ₜ.
    """

    labels: Ints
    modes: Ints


def find_clusters(geometry: Geometry, n_clusters: int | None = None, *, t: float | None = None) -> Clustering:
    """Cluster the rows without any answers.

    Parameters
    ----------
    geometry : Geometry
    n_clusters : int, optional
        By default the estimate K̂, where the sorted scores 𝒟ₜ fall by the largest factor.
    t : float, optional
        The diffusion time, by default the geometry's own.

    Returns
    -------
    Clustering

    References
    ----------
    Maggioni and Murphy, "Learning by Active Nonlinear Diffusion", 2019, Algorithms 1 and 3.
    """
    tree = tree_at(geometry, t)
    return cut_tree(geometry, tree, estimate_count(geometry, tree) if n_clusters is None else n_clusters)


def cluster_counts(geometry: Geometry, times: Iterable[float]) -> list[int]:
    """Estimate the number of clusters at several diffusion times.

    Parameters
    ----------
    geometry : Geometry
    times : iterable of float

    Returns
    -------
    list of int
        The estimate K̂ at each time.
    """
    return [estimate_count(geometry, tree_at(geometry, t)) for t in times]


def coordinates_at(geometry: Geometry, t: float) -> Floats:
    """The points' diffusion coordinates at time `t`, of shape (points, pairs)."""
    settings = replace(geometry.settings, t=t)  # This checks the range of t.
    return diffusion_coordinates(geometry.spectrum.leading(settings.eigenpairs), settings.t)


def tree_at(geometry: Geometry, t: float | None) -> Tree:
    """The tree of nearest denser points at time `t`, or for None the geometry's own."""
    if t is None or t == geometry.settings.t:
        return geometry.tree
    return build_tree(coordinates_at(geometry, t), geometry.density, geometry.neighbors)


def estimate_count(geometry: Geometry, tree: Tree) -> int:
    """The estimate K̂ of the number of clusters: where the sorted scores 𝒟ₜ fall by the largest factor.

    Only the first scores are searched. The paper searches all, but then a ratio of two numbers near zero
    wins.
    """
    head = min(max(MOST_CLUSTERS, 2 * geometry.spectrum.pieces), len(tree.order) // 2)
    leaders = tree.order[: head + 1]
    scores = geometry.density[leaders] * tree.rho[leaders]
    if head == 0 or scores[0] == 0:
        return 1
    scores = np.maximum(scores / scores[0], ROUNDING)
    return int(np.argmax(scores[:-1] / scores[1:])) + 1


def cut_tree(geometry: Geometry, tree: Tree, count: int) -> Clustering:
    """Cut `tree` into `count` clusters. The points of highest 𝒟ₜ are modes; others follow their parent."""
    points = geometry.points
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= len(points):
        raise ValueError(
            f"The number of clusters must be a whole number from 1 to {len(points)}, "
            f"the number of distinct rows, not {count!r}."
        )
    modes = tree.order[:count]  # The root comes first, so every point has a mode above it.
    return Clustering(nearest_marked_ancestor(tree.parent, modes)[points.of_row], points.first_row[modes])
