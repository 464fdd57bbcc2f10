"""Place rows that were not in the data among its points."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from land_core.geometry import Geometry
from land_core.labelling.novelty import Placed, Usual
from land_core.numerics.arrays import Floats, Ints
from land_core.numerics.chunks import Matrix, executor_or_threads
from land_core.settings import Metric
from land_core.stages.frame import Frame, Source
from land_core.stages.landmarks.extension import SHARPNESS, TIES, Extension, extend
from land_core.stages.landmarks.reduction import Anchors
from land_core.stages.neighbors.indexes import (
    PROBE_ROWS,
    CellIndex,
    ExactIndex,
    Index,
    cell_index,
    choose_index,
)
from land_core.stages.views import PointViews, SideColumns, Views
from land_core.stages.words import Words


@dataclass(frozen=True)
class Cells:
    """A `CellIndex` without its points."""

    centres: Floats
    lists: Ints


@dataclass(frozen=True)
class Placement:
    """All that new rows need of a geometry. Its fields are as there."""

    anchors: Anchors
    metric: Metric
    seed: int
    cells: Cells | None  # None where they found too few of the own rows' nearest points
    usual: Usual
    words: Words | None
    side: SideColumns | None
    inner: Floats | None

    @classmethod
    def of(cls, geometry: Geometry) -> "Placement":
        settings, anchors, words = geometry.settings, geometry.anchors, geometry.words
        index = (
            cell_index(anchors.coordinates, settings.seed) if geometry.landmark_search == "cells" else None
        )
        with executor_or_threads(None):  # so that rounding does not depend on the cores
            usual = Usual.of(*_own_rows(geometry, index or ExactIndex(anchors.coordinates)))
        # New rows need the vocabulary, but not which of its words each point has.
        words = words and Words(
            words.terms, words.rarity, words.values[:0], words.columns[:0], words.starts[:1]
        )
        cells = Cells(index.centres, index.lists) if index else None
        return cls(
            anchors, settings.metric, settings.seed, cells, usual, words, geometry.side, geometry.inner
        )

    def extend(self, rows: Matrix, executor: Executor | None) -> Extension:
        """Tie the rows to their nearest points."""
        source = Source(rows, self.anchors.frame, self.metric)
        with executor_or_threads(executor) as workers:
            return extend(source, self.index_for(source), workers, lambda done: None)

    def index_for(self, source: Source) -> Index:
        """An index that is as accurate as the one that placed the data's own rows."""
        points, size = self.anchors.coordinates, source.data.shape[0]
        if self.cells:
            return CellIndex(points, self.cells.centres, self.cells.lists)
        if size <= PROBE_ROWS:
            return self._exact
        probe = source.take(np.random.default_rng(self.seed).choice(size, PROBE_ROWS, replace=False))
        return choose_index(points, probe, TIES, size, self.seed)

    def views(self, rows: Floats, nearest: Ints, texts: Sequence[str] | None, inner: Floats | None) -> Views:
        placed = self.anchors.frame.place(rows, self.metric)
        return Views(placed, nearest, self._points, texts or [""] * len(placed), inner)

    @cached_property
    def _exact(self) -> ExactIndex:
        return ExactIndex(self.anchors.coordinates)

    @cached_property
    def _points(self) -> PointViews:
        no_neighbours = np.empty((len(self.anchors.coordinates), 0), np.intp)
        return PointViews(self.anchors.coordinates, no_neighbours, self.words, self.side, self.inner)


def without_positions(geometry: Geometry) -> Geometry:
    """A scene's geometry for placing another scene's pixels, whose positions say nothing here."""
    frame = geometry.anchors.frame
    anchors = Anchors(Frame(frame.centre[:-2], frame.scale), geometry.anchors.coordinates[:, :-2])
    return replace(geometry, anchors=anchors)


def _own_rows(geometry: Geometry, index: Index) -> tuple[Ints, Placed]:
    """For the data's own rows: each one's point, and its place among the points."""
    extension, usable = geometry.extension, geometry.usable
    if extension is not None:
        point = geometry.points.of_row[usable]
        distance = _left_out(extension.distance[usable], extension.weights[usable], np.bincount(point)[point])
        return point, Placed(extension.landmarks[usable], distance)
    nearest, squares = index.search(index.points, TIES + 1)
    others = slice(int(nearest.shape[1] > 1), None)
    return np.arange(len(nearest)), Placed(nearest[:, others], np.sqrt(squares[:, others]).mean(axis=1))


def _left_out(distance: Floats, weights: Floats, sharing: Ints) -> Floats:
    """Own rows' mean `distance` to their landmarks, had each not drawn the nearest toward itself.

    That landmark is the mean of so many rows as are `sharing` it. Where they are few, every new row would
    otherwise look remote.
    """
    if (ties := weights.shape[1]) < 2:
        return distance
    each = np.maximum(weights.astype(np.float32), 1e-20) ** (-0.5 / SHARPNESS)
    each *= (distance / each.mean(axis=1))[:, None]
    others = each[:, 1:].mean(axis=1)
    first = np.where(sharing > 1, each[:, 0] * sharing / np.maximum(sharing - 1, 1), others)
    return (np.minimum(first, others) + (ties - 1) * others) / ties
