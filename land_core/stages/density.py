"""The kernel density estimate p."""

import numpy as np

from land_core.numerics.arrays import Floats, Ints
from land_core.stages.neighbors import Neighbors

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
