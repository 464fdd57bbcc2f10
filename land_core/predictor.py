"""A learner's model, frozen for labelling new rows.

It is made of dataclasses, arrays and plain values alone, so it can be stored without pickling. The names of
their fields are also those of stored files.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from land_core.labelling.labels import RIVALS_SHARPNESS, PointLabels, class_chances
from land_core.labelling.new_rows import Placement
from land_core.labelling.novelty import Placed
from land_core.model.kernel import pad_classes
from land_core.model.posterior import FrozenPosterior
from land_core.numerics.arrays import Flags, Floats, Ints, blocks
from land_core.numerics.chunks import Matrix
from land_core.results import Prediction, unlabelled
from land_core.stages.landmarks.extension import TIES
from land_core.stages.landmarks.reduction import as_rows
from land_core.stages.views import Views, checked_inner
from land_core.stages.words import checked_texts
from land_core.suggesting.blend import FrozenBlend

NEAREST_RIVAL = 0.99  # no other class scores more than this share of the label's score

Part = tuple[slice, Callable[[], Views], Ints, Floats]  # rows, views, nearest points and their weights


@dataclass(frozen=True)
class Predictor:
    """Labels new rows as a learner did at one moment. `Learner.predictor` makes it, and threads can share it.

    It holds the features of the data's points, but no answers and no diffusion geometry.

    Attributes
    ----------
    classes : tuple
        The labels.
    placement : Placement
        Finds a row's nearest points, and its novelty.
    points : PointLabels or None
        The points' labels.
    posterior : FrozenPosterior or None
        The model, if it also sees a row's own features.
    blend : FrozenBlend or None
        In place of those two, where suggestions taught the model.
    """

    classes: tuple[Any, ...]
    placement: Placement
    points: PointLabels | None = None
    posterior: FrozenPosterior | None = None
    blend: FrozenBlend | None = None

    def predict(
        self,
        data: ArrayLike | Matrix,
        *,
        executor: Executor | None = None,
        texts: Sequence[str] | None = None,
        inner: ArrayLike | None = None,
        scores: bool = False,
    ) -> tuple[Prediction, Flags]:
        """Label new rows.

        Parameters
        ----------
        data : array-like of shape (new rows, features)
            With the same features as the fitted data.
        executor : concurrent.futures.Executor, optional
            Reads large data in chunks. By default, local threads do.
        texts : sequence of str, optional
            The text of each new row, if the geometry was fitted with texts.
        inner : array-like of shape (new rows, width), optional
            Their second embedding, if the geometry was fitted with one. By default it is their neighbours'.
        scores : bool, default False
            Whether the prediction also has a score for each class.

        Returns
        -------
        prediction : Prediction
            The labels of the new rows, with each one's `novelty`, which has lowered its confidence.
        unlike : ndarray of bool, shape (new rows,)
            Whether each is unlike anything in the data. The confidence of such a row is 0.
        """
        unlike, novelty, parts = self._placed(data, executor, texts, inner)
        if not self.classes:
            return replace(unlabelled(len(unlike)), novelty=novelty), unlike
        sees_rows = texts is not None or not self.placement.words
        found = self._label_all(parts, len(unlike), scores, sees_rows)
        # No known class is right for a row of a new kind.
        confidence = found.confidence * np.where(unlike, 0, 1 - novelty)
        return replace(found, confidence=confidence, novelty=novelty), unlike

    def _label_all(self, parts: Iterable[Part], size: int, scores: bool, sees_rows: bool) -> Prediction:
        """The labels of `size` new rows, as if none were of a new kind."""
        codes, confidence = np.empty(size, np.int32), np.empty(size, np.float32)
        chances = np.empty((size, len(self.classes)), np.float32) if scores else None
        for block, views, nearest, weights in parts:
            codes[block], confidence[block], logits = self._label(views, nearest, weights, sees_rows)
            if chances is not None:
                shared = class_chances(logits(), codes[block], confidence[block])
                rivals = np.arange(shared.shape[1]) != codes[block, None]
                np.minimum(shared, NEAREST_RIVAL * confidence[block, None], out=shared, where=rivals)
                chances[block] = pad_classes(shared, len(self.classes))
        return Prediction(self.classes, codes, confidence, np.zeros(size, bool), scores=chances)

    def _placed(
        self,
        data: ArrayLike | Matrix,
        executor: Executor | None,
        texts: Sequence[str] | None,
        inner: ArrayLike | None,
    ) -> tuple[Flags, Floats, Iterator[Part]]:
        """Which rows are unlike the data, their novelty, and the rows in parts."""
        placement, size = self.placement, (rows := as_rows(data)).shape[0]
        listed = None if texts is None else checked_texts(texts, size)
        known = placement.inner
        second = None if inner is None or known is None else checked_inner(inner, size, known.shape[1])
        extension = placement.extend(rows, executor)

        def part(block: slice) -> Part:
            nearest, weights = extension.landmarks[block], extension.weights[block].astype(np.float32)
            own = listed and listed[block], None if second is None else second[block]
            return block, partial(placement.views, rows[block], nearest, *own), nearest, weights

        unlike, novelty = placement.usual.judge(Placed(extension.landmarks, extension.distance))
        return unlike, novelty, map(part, blocks(size, max(rows.shape[1], 2 * TIES * len(self.classes), 200)))

    def _label(
        self, views: Callable[[], Views], nearest: Ints, weights: Floats, sees_rows: bool
    ) -> tuple[Ints, Floats, Callable[[], Floats]]:
        """Some rows' classes and confidence, and the logits by which the other classes share the doubt."""
        if self.blend:
            chances = self.blend.of(views(), nearest, weights)
            return chances.argmax(axis=1), chances.max(axis=1), lambda: np.log(chances + 1e-30)
        points = self.points
        assert points
        if not (self.posterior and sees_rows):
            classes, confidence = points.between(nearest, weights)
            return classes, confidence, lambda: RIVALS_SHARPNESS * points.scores_between(nearest, weights)
        scores = self.posterior.of(views(), nearest, weights)
        classes = scores.argmax(axis=1)
        return classes, expit(points.calibrator.log_odds(scores, classes)), lambda: RIVALS_SHARPNESS * scores
