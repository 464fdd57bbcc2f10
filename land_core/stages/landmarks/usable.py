"""Leave some rows, such as a scene's no-data pixels, out of the geometry while all keep their numbers."""

from dataclasses import dataclass, replace

import numpy as np

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.numerics.chunks import Matrix
from land_core.stages.landmarks.extension import Extension
from land_core.stages.landmarks.reduction import Reduction


@dataclass(frozen=True)
class Subset:
    data: Matrix
    rows: Ints  # ascending

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.rows), self.data.shape[1]

    def __getitem__(self, chunk: slice) -> Floats:
        rows = self.rows[chunk]
        return np.asanyarray(self.data[rows[0] : rows[-1] + 1])[rows - rows[0]]


def renumbered(reduction: Reduction, usable: Flags) -> Reduction:
    """A reduction of the usable rows, in terms of all rows. What it holds for the others means nothing."""

    def spread(values: np.ndarray) -> np.ndarray:
        whole = np.zeros((len(usable), *values.shape[1:]), values.dtype)
        whole[usable] = values
        return whole

    points, extension = reduction.points, reduction.extension
    points = replace(points, first_row=np.flatnonzero(usable)[points.first_row], of_row=spread(points.of_row))
    extension = extension and Extension(*map(spread, vars(extension).values()))
    return replace(reduction, points=points, extension=extension)
