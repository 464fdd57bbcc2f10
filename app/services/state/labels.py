"""Every row's label in one version of a labelling session."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.services.state.snapshot import State
from app.store.db.models import LabelClass
from land_core import Prediction


@dataclass(frozen=True)
class Labels:
    state: State
    prediction: Prediction

    @cached_property
    def classes(self) -> list[LabelClass]:
        """The class of each of the prediction's codes."""
        return [self.state.classes[class_id] for class_id in self.prediction.classes]

    @cached_property
    def counts(self) -> dict[int, int]:
        """Class ID to number of rows, for every class in order."""
        totals = np.bincount(self.prediction.codes + 1, minlength=len(self.classes) + 1)[1:]
        return dict.fromkeys(self.state.classes, 0) | dict(
            zip(self.prediction.classes, totals.tolist(), strict=True)
        )
