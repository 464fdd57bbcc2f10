"""The kernel density estimate p."""

import numpy as np

from land_core.arrays import Floats, Ints
from land_core.neighbors import Neighbors


def estimate_density(neighbors: Neighbors, counts: Ints, bandwidth: float = 1.0) -> Floats:
    """Return p(x) = Σ exp(-|x - y|² / σ₀²) over the neighbours y of x, scaled to sum to 1.

    σ₀ is `bandwidth` times the mean neighbour distance. A point counts once for each row it stands for.
    """
    distances = neighbors.distances
    sigma = bandwidth * distances.mean() if distances.any() else 1.0
    density = (counts[neighbors.indices] * np.exp(-((distances / sigma) ** 2))).sum(axis=1) + (counts - 1)
    total = density.sum()
    return density / total if total > 0 else np.full(len(counts), 1 / len(counts))


def density_order(density: Floats) -> Ints:
    """Points from densest to sparsest. Ties go to the earlier point, so "denser" is a strict order."""
    return np.argsort(-density, kind="stable")
