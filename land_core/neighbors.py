"""Each point's nearest neighbours: exact for small data, approximate for large."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from land_core.arrays import Floats, Ints, blocks

# Up to this many multiply-adds, exact search ends before numba would have compiled the approximate one.
EXACT_WORK = 6e11
TREE_DIMENSIONS = 8  # up to here a k-d tree is exact and quasilinear


@dataclass(frozen=True)
class Neighbors:
    """Nearest first, without the point itself."""

    indices: Ints  # (points, k)
    distances: Floats  # (points, k)

    def nearest(self, k: int) -> "Neighbors":
        return Neighbors(self.indices[:, :k], self.distances[:, :k])


class Search(Protocol):
    def __call__(self, coordinates: Floats, k: int, seed: int) -> Ints:
        """Return (points, k) indices of the points nearest each point, which is usually among them."""
        ...


def nearest_rows(among: Floats, queries: Floats, k: int) -> Ints:
    """Return (queries, k) indices of the rows of `among` nearest each query, exactly."""
    from sklearn.neighbors import NearestNeighbors

    algorithm = "kd_tree" if among.shape[1] <= TREE_DIMENSIONS else "brute"
    search = NearestNeighbors(n_neighbors=k, algorithm=algorithm).fit(among)
    return search.kneighbors(queries, return_distance=False)


def exact_search(coordinates: Floats, k: int, seed: int) -> Ints:
    return nearest_rows(coordinates, coordinates, k)


def approximate_search(coordinates: Floats, k: int, seed: int) -> Ints:
    from pynndescent import NNDescent

    index = NNDescent(coordinates.astype(np.float32), n_neighbors=k, random_state=seed)
    found = index.neighbor_graph[0].astype(np.intp)
    unfinished = (found < 0).any(axis=1)  # it marks the neighbours that it did not find with -1
    if unfinished.any():
        found[unfinished] = nearest_rows(coordinates, coordinates[unfinished], k)
    return found


def choose_search(points: int, features: int) -> Search:
    cheap = features <= TREE_DIMENSIONS or points**2 * (features + 32) <= EXACT_WORK
    return exact_search if cheap else approximate_search


def find_neighbors(coordinates: Floats, k: int, seed: int = 0, search: Search | None = None) -> Neighbors:
    """The `k` nearest others of each of `coordinates` (points, features), or all others if fewer."""
    size, features = coordinates.shape
    k = min(k, size - 1)
    found = (search or choose_search(size, features))(coordinates, k + 1, seed)
    distances = np.empty(found.shape)
    # Searches expand |a - b|² into products, which loses small distances: measure them again directly.
    for block in blocks(size, (k + 1) * features):
        offsets = coordinates[found[block]] - coordinates[block, None]
        distances[block] = np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))
    distances[found == np.arange(size)[:, None]] = np.inf
    order = np.lexsort((found, distances))[:, :k]
    return Neighbors(np.take_along_axis(found, order, 1), np.take_along_axis(distances, order, 1))
