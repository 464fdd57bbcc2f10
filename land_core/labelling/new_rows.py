"""Place rows that were not in the data among its points, and label them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from land_core.geometry import Geometry
from land_core.labelling.labels import label_between
from land_core.labelling.novelty import Placed, judge_new_rows
from land_core.numerics.arrays import Flags, Floats, Ints, blocks
from land_core.numerics.chunks import Matrix, executor_or_threads
from land_core.stages.frame import Frame, Source
from land_core.stages.landmarks.extension import SHARPNESS, TIES, Extension, extend
from land_core.stages.landmarks.reduction import Anchors, as_rows
from land_core.stages.neighbors.indexes import Index
from land_core.stages.views import Views
from land_core.strategies.base import Evidence, Strategy


def place_new_rows(
    geometry: Geometry, data: ArrayLike | Matrix, executor: Executor | None
) -> tuple[Extension, Flags, Floats]:
    """The new rows' nearest points, whether each row is unlike anything in the data, and its novelty."""
    source = Source(as_rows(data), geometry.anchors.frame, geometry.settings.metric)
    with executor_or_threads(executor) as workers:
        index = geometry.index_for(source)
        extension = extend(source, index, workers, lambda done: None)
        own_point, own = _own_rows(geometry, index)
    return extension, *judge_new_rows(own_point, own, Placed(extension.landmarks, extension.distance))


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
