"""From rows to the points that the geometry is learnt on: all distinct rows, or else landmarks."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.numerics.chunks import Matrix, executor_or_threads
from land_core.settings import Settings
from land_core.stages.frame import Frame, Source, finite_rows, fit_frame
from land_core.stages.landmarks.choice import choose_landmarks
from land_core.stages.landmarks.extension import TIES, Extension, extend
from land_core.stages.neighbors.indexes import PROBE_ROWS, Method, choose_index
from land_core.stages.points import Points, as_matrix, make_points, standardise

MOST_ROWS_IN_FULL = 30_000
LANDMARKS = 20_000
SAMPLE = 10_000
INDEXING = "Indexing the landmarks, which takes a few minutes the first time"


@dataclass(frozen=True)
class Anchors:
    """The points in terms of the input, for placing rows that arrive later.

    Attributes
    ----------
    frame : Frame
    coordinates : ndarray of shape (points, features), float32
        The points in that frame.
    """

    frame: Frame
    coordinates: Floats


@dataclass(frozen=True)
class Reduction:
    """The points and how the rows relate to them. `Geometry` describes these fields."""

    points: Points
    anchors: Anchors
    extension: Extension | None
    landmark_search: Method = "cells"


def landmark_count(rows: int, settings: Settings) -> int | None:
    """The number of landmarks for so many rows, or None if every distinct row is to be a point."""
    if settings.landmarks is None:
        return LANDMARKS if rows > MOST_ROWS_IN_FULL else None
    return settings.landmarks if settings.landmarks < rows else None


def as_rows(data: ArrayLike | Matrix) -> Matrix:
    """`data` as something to read by slices, without copying what may be large."""
    sliceable = not issparse(data) and not hasattr(data, "iloc")
    if isinstance(data, Matrix) and sliceable and len(data.shape) == 2 and 0 not in data.shape:
        return data
    return as_matrix(data)  # type: ignore[arg-type]


def reduce_rows(
    data: ArrayLike | Matrix,
    settings: Settings,
    executor: Executor | None,
    report: Callable[[str, float], None],
) -> Reduction:
    """Reduce the rows to points.

    Parameters
    ----------
    data : array-like of shape (rows, features)
    settings : Settings
    executor : concurrent.futures.Executor or None
        Where the chunks of large data are worked on.
    report : callable
        Called with the name of the stage and the share of the work done.

    Returns
    -------
    Reduction
    """
    rows = as_rows(data)
    size, metric = rows.shape[0], settings.metric
    count = landmark_count(size, settings)
    if count is None:
        whole = rows[:]
        points = make_points(whole, metric)
        frame = fit_frame(chosen := np.asarray(whole)[points.first_row], metric)
        return Reduction(points, Anchors(frame, frame.place(chosen, metric)), None)

    report("Choosing landmarks", 0.0)
    picked = np.random.default_rng(settings.seed).choice(size, min(size, SAMPLE), replace=False)
    sample = finite_rows(rows, np.sort(picked))
    source = Source(rows, fit_frame(sample, metric), metric)
    sample = source.frame.place(sample, metric)
    with executor_or_threads(executor) as workers:
        landmarks, first_row = choose_landmarks(
            source,
            sample,
            count,
            settings.seed,
            workers,
            lambda done: report("Choosing landmarks", 0.4 * done),
        )
        probe = sample[:: -(-len(sample) // PROBE_ROWS)]
        index = choose_index(landmarks, probe, TIES, size, settings.seed, lambda: report(INDEXING, 0.4))
        extension = extend(source, index, workers, lambda done: report("Placing every row", 0.4 + 0.6 * done))
    _tie_own_rows(extension, first_row)
    of_row = extension.landmarks[:, 0].astype(np.intp)
    points = Points(standardise(landmarks.astype(np.float64)), np.bincount(of_row), first_row, of_row)
    return Reduction(points, Anchors(source.frame, landmarks), extension, index.method)


def _tie_own_rows(extension: Extension, first_row: np.ndarray) -> None:
    """A landmark's own row must count for it, even where another landmark is a little nearer."""
    own = np.arange(len(first_row))
    tied = extension.landmarks[first_row]
    tied = np.where(tied == own[:, None], tied[:, :1], tied)
    tied[:, 0] = own
    extension.landmarks[first_row] = tied


@dataclass(frozen=True)
class Subset:
    """A `Matrix` of only some `rows` (ascending) of `data`, such as a scene's pixels that have data."""

    data: Matrix
    rows: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and features."""
        return len(self.rows), self.data.shape[1]

    def __getitem__(self, chunk: slice) -> Floats:
        rows = self.rows[chunk]
        return np.asanyarray(self.data[rows[0] : rows[-1] + 1])[rows - rows[0]]


def renumbered(reduction: Reduction, usable: Flags) -> Reduction:
    """Renumber a reduction of the `usable` rows to all rows. The entries of the others mean nothing."""

    def spread(values: np.ndarray) -> np.ndarray:
        whole = np.zeros((len(usable), *values.shape[1:]), values.dtype)
        whole[usable] = values
        return whole

    points, extension = reduction.points, reduction.extension
    points = replace(points, first_row=np.flatnonzero(usable)[points.first_row], of_row=spread(points.of_row))
    extension = extension and Extension(*map(spread, vars(extension).values()))
    return replace(reduction, points=points, extension=extension)
