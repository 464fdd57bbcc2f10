"""A readable picture of the data: t-SNE on a sample, with the other points placed by their neighbours."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.neighbors import Neighbors, exact_search, find_neighbors, nearest_rows

MOST_DRAWN = 100_000
MOST_FITTED = 5000
COMPONENTS = 50
NEIGHBORS = 30
PLACING_POINTS = 6  # Each point that t-SNE has not fitted is placed among this many that it has.
FEWEST_FOR_TSNE = 12
EARLY_STEPS, LATE_STEPS = 100, 200
ROUGH_SAMPLE, ROUGH_STEPS = 1000, 10


@dataclass(frozen=True)
class Layout:
    """Positions of the points on a two-dimensional map.

    Attributes
    ----------
    points : ndarray of shape (drawn,)
        The points that are drawn, ascending.
    positions : ndarray of shape (drawn, 2)
        Their positions in the unit square.
    place : ndarray of shape (points,)
        For every point, its position in `points`, or that of a drawn point near it.
    """

    points: Ints
    positions: NDArray[np.float32]
    place: Ints


def fit_layout(geometry: Geometry, *, most_drawn: int = MOST_DRAWN, most_fitted: int = MOST_FITTED) -> Layout:
    """Lay out a map of the points.

    Parameters
    ----------
    geometry : Geometry
    most_drawn : int
        The most points that get a position.
    most_fitted : int
        The most points that t-SNE runs on. The others are placed among their nearest fitted points.

    Returns
    -------
    Layout

    References
    ----------
    Van der Maaten and Hinton, "Visualizing Data using t-SNE", 2008.
    """
    coordinates = geometry.points.coordinates
    rng = np.random.default_rng(geometry.settings.seed)
    shuffled = rng.permutation(len(coordinates))
    drawn, fitted = np.sort(shuffled[:most_drawn]), np.sort(shuffled[: min(most_drawn, most_fitted)])
    centre = np.median(coordinates[fitted], axis=0)
    axes = _principal_axes(coordinates[fitted] - centre)

    def project(points: Ints) -> Floats:
        parts = blocks(len(points), coordinates.shape[1])
        return np.vstack([(coordinates[points[block]] - centre) @ axes for block in parts])

    sample, positions = project(fitted), np.zeros((len(coordinates), 2))
    if len(fitted) < FEWEST_FOR_TSNE:
        positions[fitted] = _first_two(sample)
    elif len(fitted) == len(coordinates) and geometry.neighbors.indices.shape[1] >= NEIGHBORS:
        positions[fitted] = _tsne(sample, geometry.neighbors.nearest(NEIGHBORS), rng)
    else:
        positions[fitted] = _tsne(sample, find_neighbors(sample, NEIGHBORS, search=exact_search), rng)
    if len(others := np.setdiff1d(drawn, fitted)):
        positions[others] = _interpolate(sample, positions[fitted], project(others), rng)

    place = _places(drawn, geometry.neighbors)
    if len(lost := np.flatnonzero(place < 0)):
        place[lost] = place[fitted[nearest_rows(sample, project(lost), 1)[:, 0]]]
    return Layout(drawn, _unit_square(positions[drawn]), place)


def rough_layout(geometry: Geometry) -> Layout:
    """Lay out a map in a moment, to show until `fit_layout` is done. It draws the same points.

    They start on their two principal axes, and are then pulled towards their neighbours, which parts groups.

    Parameters
    ----------
    geometry : Geometry

    Returns
    -------
    Layout
    """
    coordinates = geometry.points.coordinates
    rng = np.random.default_rng(geometry.settings.seed)
    shuffled = rng.permutation(len(coordinates))
    drawn, sample = np.sort(shuffled[:MOST_DRAWN]), coordinates[np.sort(shuffled[:ROUGH_SAMPLE])]
    sample = sample - np.median(sample, axis=0)
    sample /= np.maximum(np.linalg.norm(sample, axis=1, keepdims=True), 1e-30)  # no outlier decides an axis
    axes = rng.normal(size=(sample.shape[1], 2))
    for _ in range(ROUGH_STEPS):  # importing scikit-learn for this would take longer than all the rest
        axes = np.linalg.qr(sample.T @ (sample @ axes))[0]
    start = _first_two(coordinates @ axes.astype(coordinates.dtype)).argsort(axis=0).argsort(axis=0)
    positions, near = start.astype(np.float64), np.array(geometry.neighbors.indices[:, :PLACING_POINTS])
    for _ in range(ROUGH_STEPS if near.size else 0):
        positions = 0.1 * start + 0.9 * positions[near].mean(axis=1)
    place = _places(drawn, geometry.neighbors)
    if len(lost := np.flatnonzero(place < 0)):
        place[lost] = nearest_rows(positions[drawn], positions[lost], 1)[:, 0]
    return Layout(drawn, _unit_square(positions[drawn]), place)


def given_layout(geometry: Geometry, positions: Floats) -> Layout:
    """A map from coordinates that came with the data, such as a UMAP.

    Parameters
    ----------
    geometry : Geometry
    positions : ndarray of shape (rows, 2)
        Finite, with the second axis pointing up.

    Returns
    -------
    Layout
    """
    points = np.arange(len(geometry.points))
    return Layout(points, _unit_square(positions[geometry.points.first_row] * [1, -1]), points)


def inside(positions: NDArray[np.floating], polygon: Floats) -> NDArray[np.bool_]:
    """Which of `positions` (n, 2) lie within `polygon` (corners, 2), by the even-odd rule."""
    x, y = positions.astype(np.float64).T
    within = np.zeros(len(x), bool)
    for (x1, y1), (x2, y2) in zip(polygon, np.roll(polygon, 1, axis=0), strict=True):
        level = np.flatnonzero((y1 > y) != (y2 > y))
        within[level] ^= x[level] < x1 + (y[level] - y1) / (y2 - y1) * (x2 - x1)
    return within


def _principal_axes(centred: Floats) -> Floats:
    from sklearn.utils.extmath import randomized_svd

    return randomized_svd(centred, min(COMPONENTS, *centred.shape), n_iter=2, random_state=0)[2].T


def _first_two(projected: Floats) -> Floats:
    return np.pad(projected[:, :2], ((0, 0), (0, max(0, 2 - projected.shape[1]))))


def _tsne(sample: Floats, neighbors: Neighbors, rng: np.random.Generator) -> Floats:
    # The start and the affinities both use ranks rather than distances, so that outliers cannot distort them.
    near = neighbors.nearest(min(NEIGHBORS // 2, len(sample) // 4))
    ranks = _first_two(sample).argsort(axis=0).argsort(axis=0) / len(sample)
    start = 3e-4 * (ranks - 0.5 + rng.normal(0, 0.01, ranks.shape))
    try:
        positions = _by_open_tsne(near, start)
    except ImportError:  # openTSNE has no wheels for Linux or Windows on ARM.
        is_few = len(sample) < 4 * NEIGHBORS  # scikit-learn's steps are too long for so few points.
        positions = _first_two(sample) if is_few else _by_scikit_learn(near, start)
    # Points with the same neighbours can end on one spot, where no zoom would part them.
    return positions + rng.normal(0, 5e-4 * np.ptp(positions), positions.shape)


def _by_open_tsne(near: Neighbors, start: Floats) -> Floats:
    from openTSNE import TSNE
    from openTSNE.affinity import Uniform
    from openTSNE.nearest_neighbors import PrecomputedNeighbors

    index = PrecomputedNeighbors(np.array(near.indices), np.array(near.distances))
    tsne = TSNE(
        early_exaggeration_iter=EARLY_STEPS, n_iter=LATE_STEPS, negative_gradient_method="bh", theta=0.8
    )
    affinities = Uniform(knn_index=index, k_neighbors=index.k, symmetrize="mean")
    return np.asarray(tsne.fit(affinities=affinities, initialization=start))


def _by_scikit_learn(near: Neighbors, start: Floats) -> Floats:
    from scipy.sparse import csr_matrix
    from sklearn.manifold import TSNE

    size, width = near.indices.shape
    # scikit-learn wants each point as its own first neighbour, and three others for each unit of perplexity.
    columns, ranks = np.column_stack([np.arange(size), near.indices]), np.arange(width + 1.0)
    graph = csr_matrix((np.tile(ranks, size), columns.ravel(), np.arange(size + 1) * (width + 1)))
    tsne = TSNE(perplexity=(width - 1) / 3, max_iter=450, metric="precomputed", init=start, angle=0.8)
    return np.asarray(tsne.fit_transform(graph), np.float64)


def _interpolate(sample: Floats, positions: Floats, others: Floats, rng: np.random.Generator) -> Floats:
    """Positions for `others` among their nearest fitted points, ignoring any that lie across a gap."""
    around = positions[nearest_rows(sample, others, min(PLACING_POINTS, len(sample)))]
    apart = np.linalg.norm(around - around[:, :1], axis=2)
    spacing = np.ptp(positions, axis=0).max() / np.sqrt(len(sample))
    # The weights are random, since points with the same neighbours would otherwise fall on one spot.
    weights = rng.exponential(size=apart.shape) * (apart <= 3 * spacing)
    placed = np.einsum("ij,ijk->ik", weights / weights.sum(axis=1, keepdims=True), around)
    return placed + rng.normal(0, 0.2 * spacing, placed.shape)


def _places(drawn: Ints, neighbors: Neighbors) -> Ints:
    """A drawn point's own place, else that of its nearest drawn neighbour, else -1."""
    own = np.full(len(neighbors.indices), -1)
    own[drawn] = np.arange(len(drawn))
    place = own.copy()
    for column in neighbors.indices.T:
        waiting = np.flatnonzero(place < 0)
        place[waiting] = own[column[waiting]]
    return place


def _unit_square(positions: Floats) -> NDArray[np.float32]:
    low, high = positions.min(axis=0), positions.max(axis=0)
    return (0.5 + (positions - (low + high) / 2) / ((high - low).max() or 1)).clip(0, 1).astype(np.float32)
