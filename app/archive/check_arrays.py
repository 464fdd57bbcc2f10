"""Checks of one array's shape, type and range."""

import numpy as np

from app.archive.container import require
from land_core.numerics.arrays import blocks

Shape = tuple[int | None, ...]  # None is any length


def check_array(name: str, array: np.ndarray, kinds: str, shape: Shape) -> None:
    fits = array.ndim == len(shape) and all(n in (None, m) for n, m in zip(shape, array.shape, strict=True))
    require(fits and array.dtype.kind in kinds and array.itemsize <= 8, f"{name} has the wrong shape or type")


def check_numbers(
    name: str, array: np.ndarray, shape: Shape, low: float = -np.inf, high: float = np.inf, kinds: str = "f"
) -> None:
    check_array(name, array, kinds, shape)
    if array.size:
        array = np.atleast_1d(array)
        for block in blocks(len(array), array.size // len(array)):
            ends = np.array([array[block].min(), array[block].max()], float)
            require(np.isfinite(ends).all() and low <= ends[0] <= ends[1] <= high, f"{name} is out of range")
