"""The data as the chunks of work see it. Small enough to send to another machine, if `data` is."""

from dataclasses import dataclass

import numpy as np

from land_core.numerics.arrays import Floats, Ints
from land_core.numerics.chunks import Matrix, chunks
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
        return self.frame.place(take_rows(self.data, rows), self.metric)


def take_rows(data: Matrix, rows: Ints) -> Floats:
    """`data[rows]` for ascending `rows`, read chunk by chunk, so that a mapped file is never all resident."""
    parts = []
    for chunk in chunks(*data.shape):
        wanted = rows[slice(*np.searchsorted(rows, [chunk.start, chunk.stop]))]
        if len(wanted):
            part = np.asanyarray(data[chunk])[wanted - chunk.start]
            if part.dtype.kind == "f" and not (finite := np.isfinite(part).all(axis=1)).all():
                raise ValueError(f"Row {wanted[np.argmin(finite)]} holds a missing or infinite value.")
            parts.append(part)
    return np.concatenate(parts)
