"""The shift and scale that put rows where single precision serves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from land_core.numerics.arrays import Floats, Ints
from land_core.numerics.chunks import Matrix, chunks, take_rows
from land_core.stages.points import Metric, as_matrix, directions

FARTHEST = 1e12  # typical row sizes; squares of more would overflow


@dataclass(frozen=True)
class Frame:
    centre: Floats  # (features,) float64
    scale: Floats  # ()

    def place(self, rows: ArrayLike, metric: Metric, first_row: int = 0) -> Floats:
        """Return `rows` in this frame, as float32. `first_row` numbers them in a complaint."""
        matrix = _comparable(rows, metric, first_row)
        if matrix.shape[1] != len(self.centre):
            extra = metric == "cosine"
            raise ValueError(
                f"The rows have {matrix.shape[1] - extra} features, not {len(self.centre) - extra}."
            )
        with np.errstate(over="ignore"):
            matrix -= self.centre
            matrix /= self.scale
        return np.clip(matrix, -FARTHEST, FARTHEST, out=matrix).astype(np.float32)


def fit_frame(sample: ArrayLike, metric: Metric) -> Frame:
    matrix = _comparable(sample, metric, 0) / 4  # differences of the largest floats overflow
    centre = np.median(matrix, axis=0)
    sizes = np.abs(matrix - centre).max(axis=1)
    scale = np.quantile(sizes[sizes > 0], 0.5, method="lower") if sizes.any() else 0.25
    return Frame(4 * centre, np.array(4 * min(scale, 1e307)))


def _comparable(rows: ArrayLike, metric: Metric, first_row: int) -> Floats:
    matrix = as_matrix(rows, first_row)
    if metric != "cosine":
        return matrix
    width, matrix = matrix.shape[1], directions(matrix)
    return np.pad(matrix, ((0, 0), (0, width + 1 - matrix.shape[1])))  # always with the zero rows' axis


@dataclass(frozen=True)
class Source:
    data: Matrix
    frame: Frame
    metric: Metric

    @property
    def chunks(self) -> list[slice]:
        return chunks(*self.data.shape)

    def read(self, chunk: slice) -> Floats:
        return self.frame.place(self.data[chunk], self.metric, chunk.start)

    def take(self, rows: Ints) -> Floats:
        return self.frame.place(finite_rows(self.data, rows), self.metric)


def finite_rows(data: Matrix, rows: Ints) -> Floats:
    taken = take_rows(data, rows)
    if taken.dtype.kind == "f" and not (finite := np.isfinite(taken).all(axis=1)).all():
        raise ValueError(f"Row {rows[np.argmin(finite)]} holds a missing or infinite value.")
    return taken
