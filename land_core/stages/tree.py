"""The density p, the tree of nearest denser points, and the flow of labels down that tree.

With ρ the diffusion distance to the parent, the score 𝒟ₜ = p·ρ is highest at the modes of clusters. The
source is Maggioni and Murphy, "Learning by Active Nonlinear Diffusion", 2019, Algorithms 1 and 2.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.neighbors import Neighbors
from land_core.stages.points import distinct

FARTHEST = 30  # Distances count toward the bandwidth up to this many times their median.


def estimate_density(neighbors: Neighbors, counts: Ints, bandwidth: float = 1.0) -> Floats:
    """The kernel density p(x) = Σ exp(-|x - y|² / σ₀²), summed over the neighbours y of x.

    Parameters
    ----------
    neighbors : Neighbors
    counts : ndarray of shape (points,)
        A point counts once for each row that it stands for.
    bandwidth : float
        σ₀, as a multiple of the mean distance between neighbours.

    Returns
    -------
    ndarray of shape (points,)
        It sums to 1.
    """
    distances = neighbors.distances
    sigma = bandwidth * _mean_distance(distances)
    kernel = np.exp(-(np.minimum(distances / sigma, 100) ** 2))  # The cap avoids overflow.
    density = (counts[neighbors.indices] * kernel).sum(axis=1) + (counts - 1)
    total = density.sum()
    return density / total if total > 0 else np.full(len(counts), 1 / len(counts))


def _mean_distance(distances: Floats) -> float:
    """Distances are capped, since one outlier would widen the kernel until all other densities were equal."""
    if not distances.any():
        return 1.0
    return float(np.minimum(distances, FARTHEST * np.median(distances[distances > 0])).mean())


def density_order(density: Floats) -> Ints:
    """Points from densest to sparsest. Ties go to the earlier point, so "denser" is a strict order."""
    return np.argsort(-density, kind="stable")


@dataclass(frozen=True)
class Tree:
    """Each point's link to its nearest denser point.

    Attributes
    ----------
    parent : ndarray of shape (points,)
        The densest point is the root, and its own parent.
    rho : ndarray of shape (points,)
        The distance ρ to the parent. The root has its distance to the farthest point.
    order : ndarray of shape (points,)
        The points by falling score p·ρ, so that the modes come first.
    """

    parent: Ints
    rho: Floats
    order: Ints


def build_tree(coordinates: Floats, density: Floats, neighbors: Neighbors) -> Tree:
    """Link each point to its nearest denser point.

    Parameters
    ----------
    coordinates : ndarray of shape (points, pairs)
        Diffusion coordinates.
    density : ndarray of shape (points,)
    neighbors : Neighbors
        They settle ties, where points have the same coordinates.

    Returns
    -------
    Tree
    """
    by_density = density_order(density)
    rank = np.argsort(by_density)
    parent = by_density[_nearest_earlier(coordinates[by_density])][rank]
    _prefer_close_neighbors(parent, coordinates, rank, neighbors)
    rho = np.linalg.norm(coordinates - coordinates[parent], axis=1)
    root = by_density[0]
    rho[root] = np.linalg.norm(coordinates - coordinates[root], axis=1).max()
    # No point is farther from its parent than from the root, so the root comes first.
    return Tree(parent, rho, np.lexsort((rank, -density * rho)))


def _nearest_earlier(coordinates: Floats) -> Ints:
    """For each row, the nearest row before it. Row 0 gets itself."""
    # At large t whole pieces fall on one spot, where a k-d tree would take quadratic time.
    firsts, copy_of = distinct(np.array(coordinates, order="C"))
    nearest = firsts[copy_of]
    nearest[firsts] = firsts[_nearest_earlier_distinct(coordinates[firsts])]
    return nearest


def _nearest_earlier_distinct(coordinates: Floats) -> Ints:
    """Each half is searched among the rows up to its end, so that most of what is found is earlier."""
    nearest, end = np.zeros(len(coordinates), np.intp), len(coordinates)
    while end > 1:
        index = KDTree(coordinates[:end], balanced_tree=False)
        pending, k = np.arange(end // 2, end), 3
        while len(pending):  # The search widens only for rows that found no earlier one.
            k = min(k, end)
            resolved = np.empty(len(pending), bool)
            for block in blocks(len(pending), k):
                rows = pending[block]
                found = index.query(coordinates[rows], k)[1]
                earlier = found < rows[:, None]
                nearest[rows] = found[np.arange(len(rows)), earlier.argmax(axis=1)]
                resolved[block] = earlier.any(axis=1)
            pending, k = pending[~resolved], 4 * k
        end //= 2
    return nearest


def _prefer_close_neighbors(parent: Ints, coordinates: Floats, rank: Ints, neighbors: Neighbors) -> None:
    """Among denser points at diffusion distance zero, take the one nearest in the features."""
    tied = np.flatnonzero((coordinates == coordinates[parent]).all(axis=1))
    for column in neighbors.indices.T[::-1]:
        other = column[tied]
        better = (rank[other] < rank[tied]) & (coordinates[other] == coordinates[tied]).all(axis=1)
        parent[tied[better]] = other[better]


def nearest_marked_ancestor(parent: Ints, marked: Ints) -> Ints:
    """For each point, the position in `marked` of its nearest marked ancestor or itself, or else -1."""
    ancestor = parent.copy()
    ancestor[marked] = marked
    while not np.array_equal(further := ancestor[ancestor], ancestor):  # Each pass doubles the steps taken.
        ancestor = further
    position = np.full(len(parent), -1)
    position[marked] = np.arange(len(marked))
    return position[ancestor]


def propagate(parent: Ints, coordinates: Floats, answered: Ints) -> Ints:
    """Give each point the answer of its nearest answered ancestor.

    The paper leaves a point without such an ancestor unlabelled. Here it takes the answer that is nearest in
    diffusion distance.

    Parameters
    ----------
    parent : ndarray of shape (points,)
    coordinates : ndarray of shape (points, pairs)
        Diffusion coordinates.
    answered : ndarray of shape (answers,)
        Distinct points, at least one.

    Returns
    -------
    ndarray of shape (points,)
        Positions in `answered`.
    """
    source = nearest_marked_ancestor(parent, answered)
    orphans = source < 0
    if orphans.any():
        # A k-d tree subtracts directly. At large t, a search by products would round all distances away.
        source[orphans] = KDTree(coordinates[answered]).query(coordinates[orphans])[1]
    return source
