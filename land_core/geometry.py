"""The geometry of a dataset: the slow part, which is done once. It runs `stages` in their order."""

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
from land_core.stages.landmarks.extension import Extension
from land_core.stages.landmarks.reduction import Anchors, Reduction, Subset, as_rows, reduce_rows, renumbered
from land_core.stages.neighbors import Neighbors, find_neighbors
from land_core.stages.neighbors.indexes import Method
from land_core.stages.points import Points
from land_core.stages.tree import Tree, build_tree, estimate_density
from land_core.stages.views import PointViews, SideColumns, checked_inner
from land_core.stages.words import Words, checked_texts, fit_words

EVEN_SPLIT_ROWS = 1_500_000  # With this many rows, reading them takes half of a fit's time.

# Called before each stage with its name and the share of the work done. It may raise to cancel.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Geometry:
    """All that is known of a dataset before the first answer. Any number of learners can share one.

    The geometry is learnt on points: the distinct rows, or for large data landmarks that stand for them.

    Attributes
    ----------
    settings : Settings
    points : Points
        The points, and which rows each stands for.
    neighbors : Neighbors
        Each point's nearest others.
    spectrum : Spectrum
        The eigenpairs of the random walk on the neighbour graph.
    density : ndarray of shape (points,)
        The kernel density estimate p.
    tree : Tree
        Each point's nearest denser point in diffusion distance, and the paper's order of questions.
    atlas : Atlas
        The further geometries that the default strategy's model works on.
    anchors : Anchors
        The points in the frame of the input, for placing new rows.
    extension : Extension or None
        Each row's nearest landmarks. It is None where every row is a point.
    usable : ndarray of shape (rows,)
        False for rows that are never asked about, and stay unlabelled.
    words : Words or None
        The points' words, where the rows are texts.
    table : bool
        Whether each feature is a column with a meaning of its own, as decision trees need.
    first_added : int
        The first row of the latest upload, where the rows came in several.
    side : SideColumns or None
        The features of the columns that stand beside a text.
    landmark_search : {"cells", "exact", "nn-descent"}
        The search that found each row's landmarks. See `stages.neighbors.indexes`.
    inner : ndarray of shape (points, width) or None
        The points' texts in an inner layer of the model that embedded them.

    References
    ----------
    Maggioni and Murphy, "Learning by Active Nonlinear Diffusion", 2019.
    """

    settings: Settings
    points: Points
    neighbors: Neighbors
    spectrum: Spectrum
    density: Floats
    tree: Tree
    atlas: Atlas
    anchors: Anchors
    extension: Extension | None
    usable: Flags
    words: Words | None = None
    table: bool = False
    first_added: int = 0
    side: SideColumns | None = None
    landmark_search: Method = "cells"
    inner: Floats | None = None

    @property
    def rows(self) -> int:
        """The number of rows, usable or not."""
        return len(self.points.of_row)

    @cached_property
    def coordinates(self) -> Floats:
        """The diffusion coordinates at the settings' time, of shape (points, pairs)."""
        return diffusion_coordinates(self.spectrum.leading(self.settings.eigenpairs), self.settings.t)

    @cached_property
    def views(self) -> PointViews:
        """The points' features, neighbours and words, as the model's experts read them."""
        return PointViews(self.anchors.coordinates, self.neighbors.indices, self.words, self.side, self.inner)

    def similar_rows(self, row: int, count: int) -> list[int]:
        """The rows near a row, leaving out its exact copies. For large data they are landmarks' rows.

        Parameters
        ----------
        row : int
        count : int
            The most rows to return. There are no more than a point has neighbours.

        Returns
        -------
        list of int
            The nearest first. It is empty for a row that is not usable.
        """
        count = count if self.usable[row] else 0
        return self.points.first_row[self.neighbors.indices[self.points.of_row[row], :count]].tolist()

    def refit(self, settings: Settings, *, progress: Progress | None = None) -> "Geometry":
        """This data's geometry under other settings. Only the stages that the change touches run again.

        Parameters
        ----------
        settings : Settings
            Its metric and number of landmarks must be as before.
        progress : callable, optional
            Called with the name of each stage and the share of the work done. It may raise to cancel.

        Returns
        -------
        Geometry
        """
        if (settings.metric, settings.landmarks) != (self.settings.metric, self.settings.landmarks):
            raise ValueError("Another metric or number of landmarks needs the data: call fit_geometry.")
        reduction = Reduction(self.points, self.anchors, self.extension, self.landmark_search)
        refitted = _fit(reduction, self.usable, settings, self, progress or _silent)
        kept = {name: getattr(self, name) for name in ("words", "table", "first_added", "side", "inner")}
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
    inner: ArrayLike | None = None,
) -> Geometry:
    """Learn the geometry of a dataset.

    Parameters
    ----------
    data : array-like of shape (rows, features)
        Finite numbers. Large data is read in chunks, so it may be a memory map.
    settings : Settings, optional
    progress : callable, optional
        Called with the name of each stage and the share of the work done. It may raise to cancel.
    executor : concurrent.futures.Executor, optional
        Where the chunks of large data are worked on, by default this machine's threads. The result is the
        same on any.
    usable : array-like of shape (rows,), optional
        False for rows to leave out, such as pixels without data. All rows keep their numbers.
    texts : sequence of str, optional
        Each row's text. The model then also learns from the words.
    table : bool
        Whether the features are a table's columns. The model then also learns by decision trees.
    inner : array-like of shape (rows, width), optional
        A second embedding of each row, such as the mean of a text model's inner layer. It leaves the
        distances alone, and the answers decide how much the model relies on it.

    Returns
    -------
    Geometry

    Raises
    ------
    ValueError
        If the data is not a matrix of finite real numbers. The message names the first bad row.

    References
    ----------
    Maggioni and Murphy, "Learning by Active Nonlinear Diffusion", 2019.
    """
    settings = settings or Settings()
    report = progress or _silent
    size = (data := as_rows(data)).shape[0]
    # For the progress: the share of the time that goes to reading the rows. The rest does not grow with them.
    share = size / (size + EVEN_SPLIT_ROWS)
    kept = np.ones(size, bool) if usable is None else np.asarray(usable, bool)
    if kept.shape != (size,) or not kept.any():
        raise ValueError("usable must have a flag for each row, and one or more that are true.")
    listed = None if texts is None else checked_texts(texts, size)
    second = None if inner is None else checked_inner(inner, size)
    rows = data if kept.all() else Subset(data, np.flatnonzero(kept))
    reduction = reduce_rows(rows, settings, executor, lambda stage, done: report(stage, share * done))
    if rows is not data:
        reduction = renumbered(reduction, kept)
    geometry = _fit(
        reduction, kept, settings, None, lambda stage, done: report(stage, share + (1 - share) * done)
    )
    words = None if listed is None else fit_words([listed[row] for row in geometry.points.first_row])
    second = None if second is None else second[geometry.points.first_row]
    return replace(geometry, words=words, table=bool(table), inner=second)


def _silent(stage: str, done: float) -> None:
    pass


def _fit(
    reduction: Reduction, usable: Flags, settings: Settings, old: Geometry | None, report: Progress
) -> Geometry:
    """The stages after the reduction to points. Those of `old` are reused where its settings allow."""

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

    def spectrum_and_tree() -> tuple[Spectrum, Tree]:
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
        of_paper = threads.submit(spectrum_and_tree)
        if old and unchanged("neighbors", "density_neighbors", "bandwidth"):
            atlas = old.atlas
        elif old and unchanged("neighbors"):
            atlas = replace(old.atlas, tree=candidate_tree(old.atlas.plain, density, neighbors))
        else:
            atlas = build_atlas(
                points, neighbors, density, settings, threads, lambda done: report(stage, 0.3 + 0.6 * done)
            )
        report("Choosing the questions", 0.95)
        spectrum, tree = of_paper.result()
    return Geometry(
        settings=settings,
        neighbors=neighbors,
        spectrum=spectrum,
        density=density,
        tree=tree,
        atlas=atlas,
        usable=usable,
        **vars(reduction),
    )
