"""The slow part, done once: the paper's stages composed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from land_core.arrays import Floats
from land_core.density import estimate_density
from land_core.diffusion import diffusion_coordinates
from land_core.graph import build_graph
from land_core.neighbors import Neighbors, find_neighbors
from land_core.points import Points, make_points
from land_core.settings import Settings
from land_core.spectrum import Spectrum, find_spectrum
from land_core.tree import Tree, build_tree

# Called before each stage with its name and the share of the work done. It may raise to cancel.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Geometry:
    """All that is known of a dataset before the first answer. Any number of learners can share one."""

    settings: Settings
    points: Points
    neighbors: Neighbors
    spectrum: Spectrum
    density: Floats  # (points,)
    tree: Tree

    @property
    def rows(self) -> int:
        return len(self.points.of_row)

    @cached_property
    def coordinates(self) -> Floats:
        """(points, pairs) diffusion coordinates at the settings' time."""
        return diffusion_coordinates(self.spectrum.leading(self.settings.eigenpairs), self.settings.t)


def fit_geometry(
    data: ArrayLike, settings: Settings | None = None, *, progress: Progress | None = None
) -> Geometry:
    """Learn the diffusion geometry of `data` (rows, features)."""
    settings = settings or Settings()
    report = progress or (lambda stage, done: None)
    report("Finding neighbours", 0.0)
    points = make_points(data, settings.metric)
    k = max(settings.neighbors, settings.density_neighbors)
    neighbors = find_neighbors(points.coordinates, k, settings.seed)
    report("Learning the diffusion geometry", 0.45)
    graph = build_graph(neighbors.nearest(settings.neighbors))
    spectrum = find_spectrum(graph, settings.eigenpairs, settings.seed)
    report("Choosing the questions", 0.85)
    density = estimate_density(
        neighbors.nearest(settings.density_neighbors), points.counts, settings.bandwidth
    )
    coordinates = diffusion_coordinates(spectrum.leading(settings.eigenpairs), settings.t)
    return Geometry(
        settings, points, neighbors, spectrum, density, build_tree(coordinates, density, neighbors)
    )
