"""Each point's nearest neighbours: exact where that takes under a minute, and otherwise by pynndescent."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.numerics.chunks import executor_or_threads, local_threads
from land_core.stages.neighbors.indexes import PROBE_ROWS, graph_index, squared_distances
from land_core.stages.neighbors.pairs import in_single_precision, search_pairs

EXACT_WORK = 3e12  # In points² × (features + 32). An exact search of this much takes about a minute.
# From this size on, comparing each pair only once repays the preparation that it needs.
PAIRED_POINTS = 12_000
QUERY_BLOCK, GROUP = 128, 12
RESOLUTION = 1e-6  # Distances below this share of a point's norm are lost when computed by products.
FEW_ROWS = 500  # A k-d tree searches for this many rows quickly in any dimension.
TREE_DIMENSIONS = 8  # Up to this many features, a k-d tree is the quickest exact search.


@dataclass(frozen=True)
class Neighbors:
    """Each point's nearest other points, the nearest first.

    Attributes
    ----------
    indices : ndarray of shape (points, k)
    distances : ndarray of shape (points, k)
    """

    indices: Ints
    distances: Floats

    def nearest(self, k: int) -> "Neighbors":
        """Only the nearest `k` of them."""
        return Neighbors(self.indices[:, :k], self.distances[:, :k])


# A search takes coordinates (points, features), k and a seed. It returns, as (points, k), the indices of the
# points nearest each point, which is usually among them.
Search = Callable[[Floats, int, int], Ints]


def nearest_rows(among: Floats, queries: Floats, k: int) -> Ints:
    """Return (queries, k) indices of the rows of `among` nearest each query, exactly."""
    if among.shape[1] <= TREE_DIMENSIONS:
        return KDTree(among).query(queries, range(1, k + 1), workers=local_threads())[1]
    groups = max(k, -(-len(among) // GROUP))
    table = np.zeros((among.shape[1] + 1, GROUP * groups))
    table[:-1, : len(among)], table[-1] = -2 * among.T, np.finfo(float).max
    table[-1, : len(among)] = np.einsum("ij,ij->i", among, among)

    def search(part: Floats) -> Ints:
        distances = np.column_stack([part, np.ones(len(part))]) @ table
        # The k nearest lie in the k groups with the least minima, and minima are cheaper than a partition.
        best = np.argpartition(distances.reshape(-1, GROUP, groups).min(axis=1), k - 1)[:, :k]
        listed = (best[:, :, None] + groups * np.arange(GROUP)).reshape(len(part), -1)
        order = np.argsort(np.take_along_axis(distances, listed, 1))[:, :k]
        return np.take_along_axis(listed, order, 1)

    with executor_or_threads(None) as threads:
        return np.vstack(
            list(threads.map(search, np.split(queries, range(QUERY_BLOCK, len(queries), QUERY_BLOCK))))
        )


def exact_search(coordinates: Floats, k: int, seed: int) -> Ints:
    """An exact `Search`: by a k-d tree in few dimensions, and otherwise by matrix products."""
    if coordinates.shape[1] <= TREE_DIMENSIONS:
        return nearest_rows(coordinates, coordinates, k)
    if len(coordinates) >= PAIRED_POINTS and (found := search_pairs(coordinates, k, seed)) is not None:
        return found
    return _fix_cancellation(coordinates, nearest_rows(coordinates, coordinates, k), seed)


def nn_descent_search(coordinates: Floats, k: int, seed: int) -> Ints:
    """A `Search` by pynndescent, or an exact one where `graph_index` declines."""
    single = in_single_precision(coordinates)
    probe = single[np.random.default_rng(seed).permutation(len(single))[:PROBE_ROWS]]
    if (index := graph_index(single, probe, k, seed)) is None:
        return exact_search(coordinates, k, seed)
    return _fix_cancellation(coordinates, index.search(single, k)[0].astype(np.intp), seed)


def _fix_cancellation(coordinates: Floats, found: Ints, seed: int) -> Ints:
    """Search again for points whose neighbours are so close, for their norm, that rounding hid the order."""
    k = found.shape[1]
    last_distance = np.linalg.norm(coordinates - coordinates[found[:, -1]], axis=1)
    cancelled = last_distance < RESOLUTION * np.linalg.norm(coordinates, axis=1)
    # A large, far group is searched around a centre of its own. A sample of rows finds such groups.
    rows = np.flatnonzero(cancelled)
    for row in np.random.default_rng(seed).permutation(rows)[: min(len(rows) // FEW_ROWS * 4, 64)]:
        if not cancelled[row]:
            continue
        radius = 100 * RESOLUTION * np.linalg.norm(coordinates[row])
        apart = np.linalg.norm(coordinates - coordinates[row], axis=1)
        group = np.flatnonzero(apart < 2 * radius)  # It holds all neighbours of the inner rows.
        inner = cancelled[group] & (apart[group] < radius)
        if inner.sum() > FEW_ROWS and apart[group].any():
            centred = (coordinates[group] - coordinates[row]) / apart[group].max()
            found[group[inner]] = group[choose_search(*centred.shape)(centred, k, seed)[inner]]
            cancelled[group[inner]] = False
    if cancelled.any():
        found[cancelled] = KDTree(coordinates).query(coordinates[cancelled], range(1, k + 1))[1]
    return found


def choose_search(points: int, features: int) -> Search:
    """The `Search` for data of this shape."""
    cheap = features <= TREE_DIMENSIONS or points**2 * (features + 32) <= EXACT_WORK
    return exact_search if cheap else nn_descent_search


def find_neighbors(coordinates: Floats, k: int, seed: int = 0, search: Search | None = None) -> Neighbors:
    """Find each point's nearest other points.

    Parameters
    ----------
    coordinates : ndarray of shape (points, features)
    k : int
        The number of neighbours. With fewer other points, all of them are returned.
    seed : int
    search : Search, optional
        By default it is chosen by the data's shape.

    Returns
    -------
    Neighbors
    """
    size, features = coordinates.shape
    k = min(k, size - 1)
    found = (search or choose_search(size, features))(coordinates, k + 1, seed)

    # Searches expand |a - b|² into products, which loses small distances, so they are measured again.
    def measure(block: slice) -> Floats:
        return np.sqrt(squared_distances(coordinates[block], coordinates, found[block]))

    with executor_or_threads(None) as threads:
        distances = np.vstack(list(threads.map(measure, blocks(size, (k + 1) * features))), dtype=np.float64)
    distances[found == np.arange(size)[:, None]] = np.inf
    order = np.lexsort((found, distances))[:, :k]
    return Neighbors(np.take_along_axis(found, order, 1), np.take_along_axis(distances, order, 1))
