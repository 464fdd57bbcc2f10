"""A tag learner's model, frozen for labelling new rows."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from land_core.predictor import Part, Predictor
from land_core.results import Prediction
from land_core.tags.calibration import sets_of, unpacked
from land_core.tags.model import FrozenTags


@dataclass(frozen=True)
class TagPredictor(Predictor):
    """A `Predictor` whose `classes` are the tags, and whose model is `tags`.

    Each label that it predicts is a frozenset, and the `scores` are those of the tags.
    """

    tags: FrozenTags | None = None

    def _label_all(self, parts: Iterable[Part], size: int, scores: bool, sees_rows: bool) -> Prediction:
        assert self.tags
        codes, confidence = np.empty(size, np.int32), np.empty(size, np.float32)
        kept = np.empty((size, len(self.classes)), np.float32) if scores else None
        known: dict[bytes, int] = {}
        for block, views, nearest, weights in parts:
            chances = self.tags.of(views(), nearest, weights)
            codes[block], confidence[block] = sets_of(chances, self.tags.thresholds, known)
            if kept is not None:
                kept[block] = chances
        sets = tuple(frozenset(self.classes[at] for at in unpacked(key)) for key in known)
        return Prediction(sets, codes, confidence, np.zeros(size, bool), scores=kept)
