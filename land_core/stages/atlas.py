"""What the model of the answers works on: two diffusion geometries, whose mistakes differ."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.numerics.chunks import executor_or_threads
from land_core.settings import Settings
from land_core.stages.diffusion import decay_rate, mixed_time_coordinates
from land_core.stages.graph import shared_neighbor_graph
from land_core.stages.neighbors import Neighbors, find_neighbors
from land_core.stages.points import Points
from land_core.stages.spectrum import Spectrum, find_spectrum
from land_core.stages.tree import Tree, build_tree
from land_core.stages.whitening import half_whiten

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
    points: Points, neighbors: Neighbors, density: Floats, settings: Settings, report: Callable[[float], None]
) -> Atlas:
    """`neighbors` are at least twice the settings' number, where the data has so many."""

    def spectrum_of(found: Neighbors) -> Spectrum:
        graph = shared_neighbor_graph(found.nearest(2 * settings.neighbors), settings.neighbors)
        return find_spectrum(graph, EIGENPAIRS, settings.seed).leading(EIGENPAIRS)

    features = half_whiten(points.coordinates)
    found = find_neighbors(features, 2 * settings.neighbors, settings.seed)
    report(0.4)
    with executor_or_threads(None) as threads:
        plain, whitened = threads.map(spectrum_of, (neighbors, found))
    report(0.9)
    misfits = _misfits([(plain, neighbors), (whitened, found)], settings.neighbors)
    return Atlas(
        features.astype(np.float32), plain, whitened, candidate_tree(plain, density, neighbors), misfits
    )


def candidate_tree(spectrum: Spectrum, density: Floats, neighbors: Neighbors) -> Tree:
    leading = spectrum.leading(TREE_EIGENPAIRS)
    weights = np.exp((leading.values - 1) / decay_rate(leading, leading.piece_columns - 1 + TREE_GROUPS))
    return build_tree(leading.vectors * weights, density, neighbors)


def _misfits(geometries: list[tuple[Spectrum, Neighbors]], edges: int) -> Ints:
    """A class too small to shape the eigenvectors has rows whose neighbours lie in several other groups."""
    oddness = sum(_scatter(spectrum, found.nearest(2 * edges)) for spectrum, found in geometries)
    near = geometries[0][1].nearest(edges).indices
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
    for block in blocks(size if k else 0, k * chart.shape[1]):
        around = chart[neighbors.indices[block]]
        scatter[block] = np.linalg.norm(around - around.mean(axis=1, keepdims=True), axis=2).mean(axis=1)
    return scatter
