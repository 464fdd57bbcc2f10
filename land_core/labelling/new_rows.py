"""Place rows that were not in the data among its points, and label them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from land_core.geometry import Geometry
from land_core.labelling.labels import label_between
from land_core.numerics.arrays import Flags, Floats, Ints, blocks
from land_core.numerics.chunks import Matrix, executor_or_threads
from land_core.stages.frame import Frame, Source
from land_core.stages.landmarks.extension import TIES, Extension, extend
from land_core.stages.landmarks.reduction import Anchors, as_rows
from land_core.stages.neighbors.indexes import Index
from land_core.stages.views import Views
from land_core.strategies.base import Evidence, Strategy

# A row's remoteness is its distance to its nearest points, over the usual distance around those points.
# It is unlike the data if that exceeds this quantile of the data's own rows, kept within these bounds.
NEARLY_ALL, LEAST_REMOTE, MOST_REMOTE = 0.999, 1.5, 4
SAMPLE = 50_000  # the most rows that the quantile is taken over


def place_new_rows(
    geometry: Geometry, data: ArrayLike | Matrix, executor: Executor | None
) -> tuple[Extension, Flags]:
    """The new rows' nearest points, and whether each row is unlike anything in the data."""
    source = Source(as_rows(data), geometry.anchors.frame, geometry.settings.metric)
    with executor_or_threads(executor) as workers:
        index = geometry.index_for(source)
        extension = extend(source, index, workers, lambda done: None)
        own_point, own_nearest, own_distance = _own_rows(geometry, index)
    usual = np.bincount(own_point, own_distance) / np.bincount(own_point)

    def remoteness(nearest: Ints, distance: Floats) -> Floats:
        # The median is a floor, or an ordinary distance would look remote beside a very dense spot.
        return distance / np.maximum(usual[nearest].mean(axis=1), max(np.median(usual), 1e-6))

    some = slice(None, None, len(own_nearest) // SAMPLE + 1)
    edge = np.quantile(remoteness(own_nearest[some], own_distance[some]), NEARLY_ALL)
    edge = np.clip(edge, LEAST_REMOTE, MOST_REMOTE)
    return extension, remoteness(extension.landmarks, extension.distance) > edge


def label_new_rows(
    strategy: Strategy,
    evidence: Evidence,
    data: Matrix,
    extension: Extension,
    texts: Sequence[str] | None,
    inner: Floats | None = None,
) -> tuple[Ints, Floats]:
    """The new rows' classes and confidence.

    They are interpolated from the nearest points if no part of the model can see the rows themselves, as when
    the data is text and `texts` is None.
    """
    geometry, posterior = strategy.geometry, strategy.model.posterior(evidence.answered, evidence.classes)
    sees_rows = posterior.checkpoint.diffusion_share < 1 and (texts is not None or not geometry.words)
    if not (strategy.follows_model and sees_rows):
        return label_between(strategy, evidence, extension.landmarks, extension.weights)
    classes, odds = np.empty(data.shape[0], np.int32), np.empty(data.shape[0], np.float32)
    for block, rows, nearest, weights in view_new_rows(
        geometry, data, extension, texts, len(posterior.support), inner
    ):
        scores = posterior.scores_of(rows, nearest, weights)
        classes[block] = scores.argmax(axis=1)
        odds[block] = posterior.calibrator.log_odds(scores, classes[block])
    return classes, expit(odds)


def view_new_rows(
    geometry: Geometry,
    data: Matrix,
    extension: Extension,
    texts: Sequence[str] | None,
    support: int,
    inner: Floats | None = None,
) -> Iterator[tuple[slice, Views, Ints, Floats]]:
    """Blocks of the new rows, each with the arguments of `Regression.of` for so large a `support`."""
    for block in blocks(data.shape[0], max(data.shape[1], support, 200 * TIES)):
        placed = geometry.anchors.frame.place(data[block], geometry.settings.metric)
        nearest, words = extension.landmarks[block], texts[block] if texts else [""] * len(placed)
        yield (
            block,
            Views(placed, nearest, geometry.views, words, None if inner is None else inner[block]),
            nearest,
            extension.weights[block].astype("f4"),
        )


def without_positions(geometry: Geometry) -> Geometry:
    """A scene's geometry for placing another scene's pixels, whose positions say nothing here."""
    frame = geometry.anchors.frame
    anchors = Anchors(Frame(frame.centre[:-2], frame.scale), geometry.anchors.coordinates[:, :-2])
    return replace(geometry, anchors=anchors)


def _own_rows(geometry: Geometry, index: Index) -> tuple[Ints, Ints, Floats]:
    """For the data's own rows: each one's point, the points nearest it, and its mean distance to those."""
    extension, usable = geometry.extension, geometry.usable
    if extension is not None:
        return geometry.points.of_row[usable], extension.landmarks[usable], extension.distance[usable]
    nearest, squares = index.search(index.points, TIES + 1)
    others = slice(int(nearest.shape[1] > 1), None)
    return np.arange(len(nearest)), nearest[:, others], np.sqrt(squares[:, others]).mean(axis=1)
