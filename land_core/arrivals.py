"""Place rows that were not in the data among its points."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from land_core.arrays import Flags, Floats
from land_core.chunks import Matrix, executor_or_threads
from land_core.frame import Frame
from land_core.geometry import Geometry
from land_core.landmarks.extension import TIES, Extension, extend
from land_core.landmarks.index import Index, build_index
from land_core.landmarks.reduction import Anchors, as_rows
from land_core.landmarks.source import Source

UNLIKE = 1.5  # times the distance that is usual among the points nearest a row


def place_arrivals(
    geometry: Geometry, data: ArrayLike | Matrix, executor: Executor | None
) -> tuple[Extension, Flags]:
    """The new rows' ties, and whether each is unlike anything seen."""
    source = Source(as_rows(data), geometry.anchors.frame, geometry.settings.metric)
    with executor_or_threads(executor) as workers:
        index = build_index(geometry.anchors.coordinates, geometry.settings.seed)
        arrivals = extend(source, index, workers, lambda done: None)
        usual = _usual_distances(geometry, index)
    # In a dense spot, a gap that would be ordinary elsewhere is no news.
    expected = np.maximum(usual[arrivals.landmarks].mean(axis=1), np.median(usual))
    return arrivals, arrivals.distance > UNLIKE * expected


def without_positions(geometry: Geometry) -> Geometry:
    """A scene's geometry for placing another scene's pixels, whose positions say nothing here."""
    frame = geometry.anchors.frame
    anchors = Anchors(Frame(frame.centre[:-2], frame.scale), geometry.anchors.coordinates[:, :-2])
    return replace(geometry, anchors=anchors)


def _usual_distances(geometry: Geometry, index: Index) -> Floats:
    points, extension = geometry.points, geometry.extension
    if extension is not None:
        return np.bincount(points.of_row, extension.distance) / points.counts
    squares = index.search(index.landmarks, TIES + 1)[1][:, 1:]
    return np.sqrt(squares).mean(axis=1) if squares.size else np.zeros(1)
