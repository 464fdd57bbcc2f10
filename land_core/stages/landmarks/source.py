"""The data as the chunks of work see it. Small enough to send to another machine, if `data` is."""

from dataclasses import dataclass

import numpy as np

from land_core.numerics.arrays import Floats, Ints
from land_core.numerics.chunks import Matrix, chunks, take_rows
from land_core.stages.frame import Frame
from land_core.stages.points import Metric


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
