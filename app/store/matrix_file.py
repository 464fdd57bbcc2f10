"""A .npy file read by slices of rows."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class MatrixFile:
    """Each slice has a map of its own, so nothing stays resident, and another machine needs only the path."""

    path: Path

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.load(self.path, mmap_mode="r").shape

    def __getitem__(self, rows: slice) -> np.ndarray:
        return np.asarray(np.load(self.path, mmap_mode="r")[rows])
