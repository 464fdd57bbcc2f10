"""A painted stroke in the log. Ledgers hand it on, so that its teachers are chosen once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from land_core.labelling.painting import teachers


@dataclass(frozen=True, eq=False)
class Stroke:
    """The painted lines of one action, whether or not they still stand."""

    ids: Sequence[int]
    rows: Sequence[int]
    _teachers: list[int] = field(default_factory=list)

    def teachers(self, width: int) -> list[int]:
        """The IDs of the few lines that teach. Later strokes do not move them."""
        if not self._teachers:
            self._teachers[:] = [self.ids[at] for at in teachers(np.array(self.rows), width)]
        return self._teachers
