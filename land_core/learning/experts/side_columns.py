"""Columns beside a text, such as a respondent's age, which count only once the answers bear them out."""

from dataclasses import dataclass

import numpy as np

from land_core.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class SideColumns:
    column_of: Ints  # (features,) the column that each feature belongs to, or -1 for none of these
    factor: Floats  # () on their features: so small that no distance notices them

    @property
    def features(self) -> Ints:
        return np.flatnonzero(self.column_of >= 0)

    @property
    def groups(self) -> list[Ints]:
        """For each column, the positions of its features among `features`."""
        own = self.column_of[self.features]
        return [np.flatnonzero(own == column) for column in np.unique(own)]

    def in_full(self, coordinates: Floats) -> Floats:
        """As if the columns were compared like any others."""
        restored = np.array(coordinates)
        restored[:, self.features] /= self.factor
        return restored
