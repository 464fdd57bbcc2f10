"""The weighted, undirected neighbour graph W."""

import numpy as np
from scipy.sparse import csr_array, triu

from land_core.numerics.arrays import blocks
from land_core.stages.neighbors import Neighbors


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


def shared_neighbor_graph(neighbors: Neighbors, edges: int) -> csr_array:
    """The graph on `edges` neighbours, each weight times the squared overlap of its ends' `neighbors`.

    An edge that bridges two groups has few neighbours in common, so this deepens the valleys between them.
    """
    graph = triu(build_graph(neighbors.nearest(edges)), format="coo")  # each edge once
    size, k = neighbors.indices.shape
    circles = np.column_stack([np.arange(size), neighbors.indices]).astype(np.int32)
    shared = np.empty(graph.nnz)
    for block in blocks(graph.nnz, 2 * k + 2):
        both = np.sort(np.hstack([circles[graph.row[block]], circles[graph.col[block]]]), axis=1)
        shared[block] = (both[:, 1:] == both[:, :-1]).sum(axis=1)
    upper = csr_array((graph.data * ((shared + 0.5) / max(k, 1)) ** 2, graph.coords), shape=graph.shape)
    return upper.maximum(upper.T)
