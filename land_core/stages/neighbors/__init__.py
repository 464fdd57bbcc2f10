"""Each point's nearest neighbours: exact for small data, approximate for large."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from land_core.numerics.arrays import CACHED_CELLS, Floats, Ints, blocks
from land_core.numerics.chunks import executor_or_threads, local_threads
from land_core.stages.neighbors.indexes import PROBE_ROWS, graph_index
from land_core.stages.neighbors.pairs import in_single_precision, search_pairs

EXACT_WORK = 3e12  # points² × (features + 32); exact search is quadratic, and this much takes a minute
PAIRED_POINTS = 12_000  # from here on, comparing each pair once repays its preparation
QUERY_BLOCK, GROUP = 128, 12
RESOLUTION = 1e-6  # products keep half the digits
FEW_ROWS = 500  # that a k-d tree searches quickly in any dimension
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
    if coordinates.shape[1] <= TREE_DIMENSIONS:
        return nearest_rows(coordinates, coordinates, k)
    if len(coordinates) >= PAIRED_POINTS and (found := search_pairs(coordinates, k, seed)) is not None:
        return found
    found = nearest_rows(coordinates, coordinates, k)
    return _repair_blurred(coordinates, found, seed)


def nn_descent_search(coordinates: Floats, k: int, seed: int) -> Ints:
    """A `Search` by pynndescent, or an exact one where `graph_index` declines."""
    single = in_single_precision(coordinates)
    probe = single[np.random.default_rng(seed).permutation(len(single))[:PROBE_ROWS]]
    if (index := graph_index(single, probe, k, seed)) is None:
        return exact_search(coordinates, k, seed)
    return _repair_blurred(coordinates, index.search(single, k)[0].astype(np.intp), seed)


def _repair_blurred(coordinates: Floats, found: Ints, seed: int) -> Ints:
    """Search again where neighbours are too close together for their distance from the origin."""
    k = found.shape[1]
    reach = np.linalg.norm(coordinates - coordinates[found[:, -1]], axis=1)
    blurred = reach < RESOLUTION * np.linalg.norm(coordinates, axis=1)
    # A large, far group is searched around a centre of its own. A sample of rows finds such groups.
    rows = np.flatnonzero(blurred)
    for row in np.random.default_rng(seed).permutation(rows)[: min(len(rows) // FEW_ROWS * 4, 64)]:
        if not blurred[row]:
            continue
        radius = 100 * RESOLUTION * np.linalg.norm(coordinates[row])
        apart = np.linalg.norm(coordinates - coordinates[row], axis=1)
        group = np.flatnonzero(apart < 2 * radius)  # holds every neighbour of the rows within the radius
        inner = blurred[group] & (apart[group] < radius)
        if inner.sum() > FEW_ROWS and apart[group].any():
            centred = (coordinates[group] - coordinates[row]) / apart[group].max()
            found[group[inner]] = group[choose_search(*centred.shape)(centred, k, seed)[inner]]
            blurred[group[inner]] = False
    if blurred.any():
        found[blurred] = KDTree(coordinates).query(coordinates[blurred], range(1, k + 1))[1]
    return found


def choose_search(points: int, features: int) -> Search:
    cheap = features <= TREE_DIMENSIONS or points**2 * (features + 32) <= EXACT_WORK
    return exact_search if cheap else nn_descent_search


def find_neighbors(coordinates: Floats, k: int, seed: int = 0, search: Search | None = None) -> Neighbors:
    """The `k` nearest others of each of `coordinates` (points, features), or all others if fewer."""
    size, features = coordinates.shape
    k = min(k, size - 1)
    found = (search or choose_search(size, features))(coordinates, k + 1, seed)
    distances = np.empty(found.shape)

    # Searches expand |a - b|² into products, which loses small distances: measure them again directly.
    def measure(block: slice) -> None:
        offsets = coordinates[found[block]]
        offsets -= coordinates[block, None]
        distances[block] = np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))

    with executor_or_threads(None) as threads:
        list(threads.map(measure, blocks(size, (k + 1) * features, 2 * CACHED_CELLS)))
    distances[found == np.arange(size)[:, None]] = np.inf
    order = np.lexsort((found, distances))[:, :k]
    return Neighbors(np.take_along_axis(found, order, 1), np.take_along_axis(distances, order, 1))
