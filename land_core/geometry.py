"""The slow part, done once: the paper's stages composed."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from land_core.numerics.arrays import Flags, Floats
from land_core.numerics.chunks import Matrix, executor_or_threads
from land_core.settings import Settings
from land_core.stages.atlas import Atlas, build_atlas, candidate_tree
from land_core.stages.diffusion import Spectrum, build_graph, diffusion_coordinates, find_spectrum
from land_core.stages.frame import Source
from land_core.stages.landmarks.extension import TIES, Extension
from land_core.stages.landmarks.reduction import Anchors, Reduction, Subset, as_rows, reduce_rows, renumbered
from land_core.stages.neighbors import Neighbors, find_neighbors
from land_core.stages.neighbors.indexes import PROBE_ROWS, Index, Method, cell_index, choose_index
from land_core.stages.points import Points
from land_core.stages.tree import Tree, build_tree, estimate_density
from land_core.stages.views import PointViews, SideColumns
from land_core.stages.words import Words, checked_texts, fit_words

EVEN_SPLIT_ROWS = 1_500_000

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
    atlas: Atlas
    anchors: Anchors
    extension: Extension | None  # ties the rows to the points, where those are landmarks
    usable: Flags  # (rows,) the others are never asked about, and stay unlabelled
    words: Words | None = None  # of the points, where the rows are texts
    table: bool = False  # whether each feature is a column with a meaning of its own, as trees need
    first_added: int = 0  # the first row of the latest batch, where the rows came in several
    side: SideColumns | None = None
    landmark_search: Method = "cells"

    @property
    def rows(self) -> int:
        return len(self.points.of_row)

    @cached_property
    def coordinates(self) -> Floats:
        """(points, pairs) diffusion coordinates at the settings' time."""
        return diffusion_coordinates(self.spectrum.leading(self.settings.eigenpairs), self.settings.t)

    @cached_property
    def views(self) -> PointViews:
        return PointViews(self.anchors.coordinates, self.neighbors.indices, self.words, self.side)

    def similar_rows(self, row: int, count: int) -> list[int]:
        """Up to `count` rows near `row`, the nearest first, leaving out its exact copies."""
        count = count if self.usable[row] else 0
        return self.points.first_row[self.neighbors.indices[self.points.of_row[row], :count]].tolist()

    def index_for(self, source: Source) -> Index:
        """An index of the points for placing new rows, as accurate as the one that placed the data's own.

        Parameters
        ----------
        source : Source
            The new rows, in this geometry's frame.
        """
        points, seed, size = self.anchors.coordinates, self.settings.seed, source.data.shape[0]
        if self.landmark_search == "cells":
            return cell_index(points, seed)
        probe = source.take(np.random.default_rng(seed).choice(size, min(size, PROBE_ROWS), replace=False))
        return choose_index(points, probe, TIES, size, seed)

    def refit(self, settings: Settings, *, progress: Progress | None = None) -> "Geometry":
        """This data under other settings. Only the stages that the change touches are run again."""
        if (settings.metric, settings.landmarks) != (self.settings.metric, self.settings.landmarks):
            raise ValueError("Another metric or number of landmarks needs the data: call fit_geometry.")
        reduction = Reduction(self.points, self.anchors, self.extension, self.landmark_search)
        refitted = _fit(reduction, self.usable, settings, self, progress or _silent)
        kept = {name: getattr(self, name) for name in ("words", "table", "first_added", "side")}
        return replace(refitted, **kept)


def fit_geometry(
    data: ArrayLike | Matrix,
    settings: Settings | None = None,
    *,
    progress: Progress | None = None,
    executor: Executor | None = None,
    usable: ArrayLike | None = None,
    texts: Sequence[str] | None = None,
    table: bool = False,
) -> Geometry:
    """Learn the geometry of `data` (rows, features). Large data is read in chunks, on `executor`.

    With the rows' `texts`, the model also learns from their words; with `table`, by trees on the columns.
    """
    settings = settings or Settings()
    report = progress or _silent
    # The share of the time that goes to reading all rows; the rest does not grow with them.
    size = (data := as_rows(data)).shape[0]
    share = size / (size + EVEN_SPLIT_ROWS)
    kept = np.ones(size, bool) if usable is None else np.asarray(usable, bool)
    if kept.shape != (size,) or not kept.any():
        raise ValueError("usable must have a flag for each row, and one or more that are true.")
    listed = None if texts is None else checked_texts(texts, size)
    rows = data if kept.all() else Subset(data, np.flatnonzero(kept))
    reduction = reduce_rows(rows, settings, executor, lambda stage, done: report(stage, share * done))
    if rows is not data:
        reduction = renumbered(reduction, kept)
    geometry = _fit(
        reduction, kept, settings, None, lambda stage, done: report(stage, share + (1 - share) * done)
    )
    words = None if listed is None else fit_words([listed[row] for row in geometry.points.first_row])
    return replace(geometry, words=words, table=bool(table))


def _silent(stage: str, done: float) -> None:
    pass


def _fit(
    reduction: Reduction, usable: Flags, settings: Settings, old: Geometry | None, report: Progress
) -> Geometry:
    def unchanged(*names: str) -> bool:
        return old is not None and all(
            getattr(old.settings, n) == getattr(settings, n) for n in ("seed", *names)
        )

    points = reduction.points
    k = min(max(2 * settings.neighbors, settings.density_neighbors), len(points) - 1)
    if old and unchanged() and old.neighbors.indices.shape[1] == k:
        neighbors = old.neighbors
    else:
        report("Finding neighbours", 0.0)
        neighbors = find_neighbors(points.coordinates, k, settings.seed)
    near = neighbors.nearest(settings.density_neighbors)
    density = estimate_density(near, points.counts, settings.bandwidth)

    def follow_paper() -> tuple[Spectrum, Tree]:
        if old and unchanged("neighbors", "eigenpairs"):
            spectrum = old.spectrum
        else:
            graph = build_graph(neighbors.nearest(settings.neighbors))
            spectrum = find_spectrum(graph, settings.eigenpairs, settings.seed)
        coordinates = diffusion_coordinates(spectrum.leading(settings.eigenpairs), settings.t)
        return spectrum, build_tree(coordinates, density, neighbors)

    stage = "Learning the diffusion geometry"
    if not (old and unchanged("neighbors", "eigenpairs")):
        report(stage, 0.25)
    # This thread has the longest chain of work, so the others leave it a core.
    with executor_or_threads(None, spared=1) as threads:
        meanwhile = threads.submit(follow_paper)
        if old and unchanged("neighbors", "density_neighbors", "bandwidth"):
            atlas = old.atlas
        elif old and unchanged("neighbors"):
            atlas = replace(old.atlas, tree=candidate_tree(old.atlas.plain, density, neighbors))
        else:
            atlas = build_atlas(
                points, neighbors, density, settings, threads, lambda done: report(stage, 0.3 + 0.6 * done)
            )
        report("Choosing the questions", 0.95)
        spectrum, tree = meanwhile.result()
    return Geometry(
        settings,
        points,
        neighbors,
        spectrum,
        density,
        tree,
        atlas,
        reduction.anchors,
        reduction.extension,
        usable,
        landmark_search=reduction.search,
    )
