"""Arrays in plain files, copied and reordered a tile at a time so that memory does not grow."""

import itertools
import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any, Literal

import numpy as np

from app.readers.reading import Reading

TILE_BYTES = 1 << 23
Tile = tuple[slice, ...]


@dataclass
class RawArray:
    """Row-major numbers. Every access maps a little of the file and lets it go again."""

    path: Path
    dtype: np.dtype
    shape: tuple[int, ...]
    offset: int = 0

    @classmethod
    def blank(cls, dtype: np.dtype, shape: tuple[int, ...], reading: Reading) -> "RawArray":
        descriptor, name = tempfile.mkstemp(dir=reading.scratch)
        size = prod(shape) * dtype.itemsize
        with os.fdopen(descriptor, "wb") as file:
            file.truncate(size)
            if hasattr(os, "posix_fallocate"):  # A full disk is an error here, but a crash inside a map.
                os.posix_fallocate(descriptor, 0, size)
        return cls(Path(name), dtype, shape)

    def mapped(self, mode: Literal["r", "r+"] = "r") -> np.ndarray:
        return np.memmap(self.path, self.dtype, mode, self.offset, self.shape)

    def __getitem__(self, tile: Tile) -> np.ndarray:
        block = np.empty([part.stop - part.start for part in tile], self.dtype)
        for there, here in self._layers(tile[0]):
            block[here] = self.mapped()[there, *tile[1:]]
        return block

    def __setitem__(self, tile: Tile, block: np.ndarray) -> None:
        for there, here in self._layers(tile[0]):
            self.mapped("r+")[there, *tile[1:]] = block[here]

    def _layers(self, span: slice) -> Iterator[tuple[slice, slice]]:
        step = max(1, TILE_BYTES // (prod(self.shape[1:]) * self.dtype.itemsize))
        for start in range(span.start, span.stop, step):
            stop = min(start + step, span.stop)
            yield slice(start, stop), slice(start - span.start, stop - span.start)

    def transposed(self, axes: Sequence[int], reading: Reading) -> np.ndarray:
        """A row-major map with its axes in this order, from a copy unless the file is that already."""
        moved = [axis for axis in axes if self.shape[axis] > 1]
        if moved == sorted(moved):
            return self.mapped().transpose(axes)
        target = RawArray.blank(self.dtype, tuple(self.shape[axis] for axis in axes), reading)
        for tile in _tiles(self, [1] * len(axes), long_axes={len(axes) - 1, axes[-1]}):
            target[tuple(tile[axis] for axis in axes)] = self[tile].transpose(axes)
        return target.mapped()


def unpack(source: Any, chunk: Sequence[int], reading: Reading) -> RawArray:
    """Copy anything that can be sliced, asking for each of its chunks once."""
    target = RawArray.blank(source.dtype, source.shape, reading)
    for tile in _tiles(source, chunk, long_axes=set(range(1, len(chunk)))):
        target[tile] = source[tile]
    return target


def _tiles(array: Any, grain: Sequence[int], long_axes: set[int]) -> Iterator[Tile]:
    """Slices that cover the array in tiles of whole chunks of the shape `grain`.

    Tiles are longest along `long_axes`, where the values are contiguous.
    """
    shape = array.shape
    counts = [-(-length // unit) for length, unit in zip(shape, grain, strict=True)]
    while prod(counts) > 1 and prod(counts) * prod(grain) * array.dtype.itemsize > TILE_BYTES:
        divisible = [axis for axis, count in enumerate(counts) if count > 1]
        axis = max(divisible, key=lambda a: counts[a] * grain[a] * (1 if a in long_axes else 64))
        counts[axis] = (counts[axis] + 1) // 2
    spans = [
        [slice(start, min(start + count * unit, length)) for start in range(0, length, count * unit)]
        for length, count, unit in zip(shape, counts, grain, strict=True)
    ]
    return itertools.product(*spans)
