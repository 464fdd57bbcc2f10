"""The two diffusion geometries that the model works on: of the features as given, and half whitened.

They make different mistakes, so the model does better with both than with either.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from land_core.numerics.arrays import CACHED_CELLS, Floats, Ints, blocks
from land_core.numerics.chunks import one_blas_thread
from land_core.settings import Settings
from land_core.stages.diffusion import (
    Spectrum,
    decay_rate,
    find_spectrum,
    mixed_time_coordinates,
    shared_neighbor_graph,
)
from land_core.stages.neighbors import Neighbors, find_neighbors
from land_core.stages.points import Points
from land_core.stages.tree import Tree, build_tree

EIGENPAIRS = 60
TREE_EIGENPAIRS, TREE_GROUPS = 30, 10
USUAL_GROUPS = 15
MOST_MISFITS = 4000


@dataclass(frozen=True)
class Atlas:
    """Two diffusion geometries of the points, and the candidate questions that they suggest.

    Attributes
    ----------
    features : ndarray of shape (points, components)
        The half-whitened features.
    plain : Spectrum
        Of the shared-neighbour graph on the features as given.
    whitened : Spectrum
        Of the shared-neighbour graph on `features`.
    tree : Tree
        Its order supplies the candidate questions.
    misfits : ndarray of shape (misfits,)
        Points that belong to no large group, the clearest case first. No two are neighbours.
    """

    features: Floats
    plain: Spectrum
    whitened: Spectrum
    tree: Tree
    misfits: Ints

    @cached_property
    def _charts(self) -> dict[int, tuple[Floats, Floats]]:
        return {}

    def charts(self, groups: int) -> tuple[Floats, Floats]:
        """The plain and the whitened coordinates (points, pairs), at the time scale of `groups` groups."""
        if groups not in self._charts:
            plain, whitened = (mixed_time_coordinates(s, groups) for s in (self.plain, self.whitened))
            self._charts[groups] = plain, whitened
        return self._charts[groups]


def build_atlas(
    points: Points,
    neighbors: Neighbors,
    density: Floats,
    settings: Settings,
    executor: Executor,
    report: Callable[[float], None],
) -> Atlas:
    """Fit both geometries side by side.

    Parameters
    ----------
    points : Points
    neighbors : Neighbors
        Twice the settings' number or more, where the data has so many.
    density : ndarray of shape (points,)
    settings : Settings
    executor : concurrent.futures.Executor
        It fits the plain geometry while this thread fits the whitened one.
    report : callable
        Called with the share of the work done.

    Returns
    -------
    Atlas
    """

    def spectrum_and_scatter(found: Neighbors) -> tuple[Spectrum, Floats]:
        neighborhoods = found.nearest(2 * settings.neighbors)
        graph = shared_neighbor_graph(neighborhoods, settings.neighbors)
        # Single precision is enough: the model's diffusion times are short, unlike the paper's t.
        spectrum = find_spectrum(graph, EIGENPAIRS, settings.seed, np.float32).leading(EIGENPAIRS)
        return spectrum, _scatter(spectrum, neighborhoods)

    def fit_plain() -> tuple[Spectrum, Floats, Tree]:
        spectrum, scatter = spectrum_and_scatter(neighbors)
        return spectrum, scatter, candidate_tree(spectrum, density, neighbors)

    of_plain = executor.submit(fit_plain)
    features = half_whiten(points.coordinates)
    found = find_neighbors(features, 2 * settings.neighbors, settings.seed)
    report(0.6)
    whitened, whitened_scatter = spectrum_and_scatter(found)
    plain, scatter, tree = of_plain.result()
    misfits = _misfits(scatter + whitened_scatter, neighbors.nearest(settings.neighbors).indices)
    return Atlas(features.astype(np.float32), plain, whitened, tree, misfits)


def candidate_tree(spectrum: Spectrum, density: Floats, neighbors: Neighbors) -> Tree:
    """The tree of nearest denser points, at the diffusion time that keeps about ten groups apart."""
    leading = spectrum.leading(TREE_EIGENPAIRS)
    weights = np.exp((leading.values - 1) / decay_rate(leading, leading.piece_columns - 1 + TREE_GROUPS))
    return build_tree(leading.vectors * weights, density, neighbors)


def _misfits(scatter: Floats, near: Ints) -> Ints:
    """The points whose neighbours are most scattered, with no two of them neighbours.

    A class too small to shape the eigenvectors has rows whose neighbours lie in several other groups.
    """
    covered, chosen = np.zeros(len(near), bool), np.zeros(len(near), bool)
    order = np.argsort(-scatter, kind="stable")[:MOST_MISFITS]
    for point in order:
        if not (covered[point] or chosen[near[point]].any()):
            chosen[point] = covered[near[point]] = True
    return order[chosen[order]]


def _scatter(spectrum: Spectrum, neighbors: Neighbors) -> Floats:
    """For each point, the mean distance of its neighbours from their centre, in diffusion coordinates."""
    chart = mixed_time_coordinates(spectrum, USUAL_GROUPS)
    size, k = neighbors.indices.shape
    scatter = np.zeros(size)
    for block in blocks(size if k else 0, k * chart.shape[1], 2 * CACHED_CELLS):
        around = chart[neighbors.indices[block]]
        around -= np.einsum("ijk->ik", around)[:, None] / k
        scatter[block] = np.sqrt(np.einsum("ijk,ijk->ij", around, around)).mean(axis=1)
    return scatter


MOST_DIRECTIONS = 256
# Directions with less than this share of the mean variance are mostly noise, and are not boosted.
FLOOR = 0.01
FARTHEST = 30  # Rows are shortened to this many times the median length.


def half_whiten(coordinates: Floats) -> Floats:
    """Principal components (points, components) times variance^-¼, with unit mean square norm.

    That is half-way to equal variances, so that faint directions count too.
    """
    if not coordinates.any():
        return np.zeros((len(coordinates), 1))
    # One outlier would otherwise hold nearly all the variance, and shrink the other rows to a spot.
    sizes = np.linalg.norm(coordinates, axis=1, keepdims=True)
    limit = FARTHEST * np.median(sizes[sizes > 0])
    centred = coordinates * (limit / np.maximum(sizes, limit))
    centred -= centred.mean(axis=0)
    with one_blas_thread():
        components = _principal_components(centred / limit)
    variances = components.var(axis=0)
    if not variances.any():
        return components
    components *= (variances + FLOOR * variances.sum() / coordinates.shape[1]) ** -0.25
    return components / np.sqrt(components.var(axis=0).sum())


def _principal_components(centred: Floats) -> Floats:
    if centred.shape[1] <= 4 * MOST_DIRECTIONS:
        return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -MOST_DIRECTIONS:]
    from sklearn.utils.extmath import randomized_svd

    left, values, _ = randomized_svd(centred, min(MOST_DIRECTIONS, len(centred)), n_iter=3, random_state=0)
    return left * values
