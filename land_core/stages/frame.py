"""Read rows in chunks, shifted and scaled so that single precision is enough for their distances."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from land_core.numerics.arrays import Floats, Ints
from land_core.numerics.chunks import Matrix, chunks, take_rows
from land_core.settings import Metric
from land_core.stages.points import as_matrix, directions

FARTHEST = 1e12  # Values are clipped to this many typical row sizes, so that squares cannot overflow.


@dataclass(frozen=True)
class Frame:
    """A shift and a scale that are applied to every row.

    Attributes
    ----------
    centre : ndarray of shape (features,)
    scale : ndarray of shape ()
    """

    centre: Floats
    scale: Floats

    def place(self, rows: ArrayLike, metric: Metric, first_row: int = 0) -> Floats:
        """Return `rows` (rows, features) in this frame, as float32. Errors count rows from `first_row`."""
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
    """The frame that centres `sample` (rows, features) on its median, and gives a typical row size 1."""
    matrix = _comparable(sample, metric, 0) / 4  # Differences of the largest floats would overflow.
    centre = np.median(matrix, axis=0)
    sizes = np.abs(matrix - centre).max(axis=1)
    scale = np.quantile(sizes[sizes > 0], 0.5, method="lower") if sizes.any() else 0.25
    return Frame(4 * centre, np.array(4 * min(scale, 1e307)))


def _comparable(rows: ArrayLike, metric: Metric, first_row: int) -> Floats:
    matrix = as_matrix(rows, first_row)
    if metric != "cosine":
        return matrix
    width, matrix = matrix.shape[1], directions(matrix)
    # Every chunk needs the same width, so it gets the zero rows' axis whether or not it has such rows.
    return np.pad(matrix, ((0, 0), (0, width + 1 - matrix.shape[1])))


@dataclass(frozen=True)
class Source:
    """Data and the frame to read it in. It is small enough to send to another machine, if `data` is.

    Attributes
    ----------
    data : Matrix of shape (rows, features)
    frame : Frame
    metric : {"euclidean", "cosine"}
    """

    data: Matrix
    frame: Frame
    metric: Metric

    @property
    def chunks(self) -> list[slice]:
        """Slices that cover the rows."""
        return chunks(*self.data.shape)

    def read(self, chunk: slice) -> Floats:
        """The rows of `chunk`, in the frame."""
        return self.frame.place(self.data[chunk], self.metric, chunk.start)

    def take(self, rows: Ints) -> Floats:
        """The rows with these numbers, in the frame."""
        return self.frame.place(finite_rows(self.data, rows), self.metric)


def finite_rows(data: Matrix, rows: Ints) -> Floats:
    """`data[rows]`, or a ValueError that names the first of them with a missing or infinite value."""
    taken = take_rows(data, rows)
    if taken.dtype.kind == "f" and not (finite := np.isfinite(taken).all(axis=1)).all():
        raise ValueError(f"Row {rows[np.argmin(finite)]} holds a missing or infinite value.")
    return taken
