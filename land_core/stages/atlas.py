"""What the model of the answers works on: two diffusion geometries, whose mistakes differ."""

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
    features: Floats  # (points, directions), half whitened
    plain: Spectrum  # of the shared-neighbour graph on the features as given
    whitened: Spectrum  # of that on `features`
    tree: Tree  # its 𝒟ₜ order supplies the candidate questions
    misfits: Ints  # points that belong to no large group, the oddest first; no two are neighbours

    @cached_property
    def _charts(self) -> dict[int, tuple[Floats, Floats]]:
        return {}

    def charts(self, groups: int) -> tuple[Floats, Floats]:
        """Both geometries' coordinates at the time scale of about `groups` groups."""
        if groups not in self._charts:
            plain, whitened = (mixed_time_coordinates(s, groups) for s in (self.plain, self.whitened))
            self._charts[groups] = plain, whitened
        return self._charts[groups]


def build_atlas(
    points: Points,
    neighbors: Neighbors,
    density: Floats,
    settings: Settings,
    beside: Executor,
    report: Callable[[float], None],
) -> Atlas:
    """`neighbors` are at least twice the settings' number, where the data has so many."""

    def survey(found: Neighbors) -> tuple[Spectrum, Floats]:
        circles = found.nearest(2 * settings.neighbors)
        graph = shared_neighbor_graph(circles, settings.neighbors)
        # The model works in single precision, at times far shorter than the paper's t may be.
        spectrum = find_spectrum(graph, EIGENPAIRS, settings.seed, np.float32).leading(EIGENPAIRS)
        return spectrum, _scatter(spectrum, circles)

    def survey_plain() -> tuple[Spectrum, Floats, Tree]:
        spectrum, scatter = survey(neighbors)
        return spectrum, scatter, candidate_tree(spectrum, density, neighbors)

    meanwhile = beside.submit(survey_plain)
    features = half_whiten(points.coordinates)
    found = find_neighbors(features, 2 * settings.neighbors, settings.seed)
    report(0.6)
    whitened, whitened_scatter = survey(found)
    plain, scatter, tree = meanwhile.result()
    misfits = _misfits(scatter + whitened_scatter, neighbors.nearest(settings.neighbors).indices)
    return Atlas(features.astype(np.float32), plain, whitened, tree, misfits)


def candidate_tree(spectrum: Spectrum, density: Floats, neighbors: Neighbors) -> Tree:
    leading = spectrum.leading(TREE_EIGENPAIRS)
    weights = np.exp((leading.values - 1) / decay_rate(leading, leading.piece_columns - 1 + TREE_GROUPS))
    return build_tree(leading.vectors * weights, density, neighbors)


def _misfits(oddness: Floats, near: Ints) -> Ints:
    """A class too small to shape the eigenvectors has rows whose neighbours lie in several other groups."""
    covered, chosen = np.zeros(len(near), bool), np.zeros(len(near), bool)
    order = np.argsort(-oddness, kind="stable")[:MOST_MISFITS]
    for point in order:
        if not (covered[point] or chosen[near[point]].any()):
            chosen[point] = covered[near[point]] = True
    return order[chosen[order]]


def _scatter(spectrum: Spectrum, neighbors: Neighbors) -> Floats:
    chart = mixed_time_coordinates(spectrum, USUAL_GROUPS)
    size, k = neighbors.indices.shape
    scatter = np.zeros(size)
    for block in blocks(size if k else 0, k * chart.shape[1], 2 * CACHED_CELLS):
        around = chart[neighbors.indices[block]]
        around -= np.einsum("ijk->ik", around)[:, None] / k
        scatter[block] = np.sqrt(np.einsum("ijk,ijk->ij", around, around)).mean(axis=1)
    return scatter


MOST_DIRECTIONS = 256
FLOOR = 0.01  # of the mean variance; fainter directions are mostly noise
FARTHEST = 30  # median row sizes


def half_whiten(coordinates: Floats) -> Floats:
    """Return (points, directions) principal components times variance^-¼, with unit mean square norm."""
    if not coordinates.any():
        return np.zeros((len(coordinates), 1))
    # One wild row would own the variance and shrink all others to a spot.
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
