"""The weighted, undirected neighbour graph W."""

import numpy as np
from scipy.sparse import csr_array

from land_core.neighbors import Neighbors


def build_graph(neighbors: Neighbors) -> csr_array:
    """Weights exp(-4 d² / d_k²), with d_k a point's distance to its last neighbour, averaged both ways."""
    size, k = neighbors.indices.shape
    if k == 0:
        return csr_array(np.ones((1, 1)))  # a lone point walks to itself
    reach = neighbors.distances[:, -1:]
    weights = np.exp(-4 * (neighbors.distances / np.where(reach > 0, reach, 1)) ** 2)
    starts = np.arange(0, size * k + 1, k)
    directed = csr_array((weights.ravel(), neighbors.indices.flatten(), starts), shape=(size, size))
    return csr_array((directed + directed.T) / 2)
