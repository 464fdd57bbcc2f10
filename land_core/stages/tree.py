"""The tree of nearest denser points, the distance ρ along its edges, and the 𝒟ₜ = p·ρ order."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.neighbors import Neighbors
from land_core.stages.points import distinct

FARTHEST = 30  # median neighbour distances


def estimate_density(neighbors: Neighbors, counts: Ints, bandwidth: float = 1.0) -> Floats:
    """Return p(x) = Σ exp(-|x - y|² / σ₀²) over the neighbours y of x, scaled to sum to 1.

    σ₀ is `bandwidth` times the mean neighbour distance. A point counts once for each row it stands for.
    """
    distances = neighbors.distances
    sigma = bandwidth * _mean_distance(distances)
    kernel = np.exp(-(np.minimum(distances / sigma, 100) ** 2))  # zero long before the square overflows
    density = (counts[neighbors.indices] * kernel).sum(axis=1) + (counts - 1)
    total = density.sum()
    return density / total if total > 0 else np.full(len(counts), 1 / len(counts))


def _mean_distance(distances: Floats) -> float:
    """Capped, or one wild row would widen the kernel until all other densities were equal."""
    if not distances.any():
        return 1.0
    return float(np.minimum(distances, FARTHEST * np.median(distances[distances > 0])).mean())


def density_order(density: Floats) -> Ints:
    """Points from densest to sparsest. Ties go to the earlier point, so "denser" is a strict order."""
    return np.argsort(-density, kind="stable")


@dataclass(frozen=True)
class Tree:
    parent: Ints  # (points,) the nearest denser point; the densest point is its own parent
    rho: Floats  # (points,) the distance to the parent; for the densest point, to the farthest point
    order: Ints  # (points,) by falling p·ρ: the modes first


def build_tree(coordinates: Floats, density: Floats, neighbors: Neighbors) -> Tree:
    """Link each of `coordinates` (points, pairs) to its nearest denser point. `neighbors` settle ties."""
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
    spots, spot_of = distinct(np.array(coordinates, order="C"))
    nearest = spots[spot_of]
    nearest[spots] = spots[_nearest_earlier_distinct(coordinates[spots])]
    return nearest


def _nearest_earlier_distinct(coordinates: Floats) -> Ints:
    """Each half is searched among the rows up to its end, so that most of what is found is earlier."""
    nearest, end = np.zeros(len(coordinates), np.intp), len(coordinates)
    while end > 1:
        index = KDTree(coordinates[:end], balanced_tree=False)
        pending, k = np.arange(end // 2, end), 3
        while len(pending):  # the search widens only where it failed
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
