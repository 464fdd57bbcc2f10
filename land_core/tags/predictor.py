"""A tag learner's model, frozen for labelling new rows."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from land_core.numerics.arrays import Flags
from land_core.numerics.chunks import Matrix
from land_core.predictor import Predictor
from land_core.results import Prediction
from land_core.tags.calibration import sets_of, unpacked
from land_core.tags.model import FrozenTags


@dataclass(frozen=True)
class TagPredictor(Predictor):
    """A `Predictor` whose `classes` are the tags, and whose model is `tags`."""

    tags: FrozenTags | None = None

    def predict(
        self,
        data: ArrayLike | Matrix,
        *,
        executor: Executor | None = None,
        texts: Sequence[str] | None = None,
        inner: ArrayLike | None = None,
        scores: bool = False,
    ) -> tuple[Prediction, Flags]:
        """As for `Predictor`, but each label is a frozenset, and the `scores` are those of the tags."""
        if not (self.classes and self.tags):
            return super().predict(data, executor=executor, texts=texts, inner=inner)
        unlike, novelty, parts = self._placed(data, executor, texts, inner)
        codes, confidence = np.empty(size := len(unlike), np.int32), np.empty(size, np.float32)
        kept = np.empty((size, len(self.classes)), np.float32) if scores else None
        known: dict[bytes, int] = {}
        for block, views, nearest, weights in parts:
            chances = self.tags.of(views(), nearest, weights)
            codes[block], confidence[block] = sets_of(chances, self.tags.thresholds, known)
            if kept is not None:
                kept[block] = chances
        confidence *= np.where(unlike, 0, 1 - novelty)
        sets = tuple(frozenset(self.classes[at] for at in unpacked(key)) for key in known)
        return Prediction(sets, codes, confidence, np.zeros(size, bool), novelty=novelty, scores=kept), unlike
