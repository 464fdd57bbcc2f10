"""Mapping many arrays into memory, within the limit on open files."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import prod
from pathlib import Path

import numpy as np

WANTED_FILES = 8192


def allow_open_files() -> int:
    """Raise this process's limit as far as it may, and return it."""
    if sys.platform == "win32":
        return WANTED_FILES
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < WANTED_FILES:  # no limit is -1
        with suppress(ValueError, OSError):
            wanted = WANTED_FILES if hard < 0 else min(hard, WANTED_FILES)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
    return WANTED_FILES if soft < 0 else soft


def mapped_array(path: Path) -> np.ndarray:
    """A read-only .npy file. NumPy's own map holds a descriptor, and macOS allows a process only 256."""
    import pyarrow as pa

    described = np.load(path, mmap_mode="r")
    with pa.memory_map(str(path)) as file:
        content = file.read_buffer()  # keeps the map when the file closes
    flat = np.frombuffer(content, described.dtype, prod(described.shape), described.offset)
    return flat.reshape(described.shape, order="C" if described.flags.c_contiguous else "F")


@dataclass(frozen=True)
class MatrixFile:
    """A .npy file read by slices of rows. Nothing stays resident, and another machine needs only the path."""

    path: Path

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.load(self.path, mmap_mode="r").shape

    def __getitem__(self, rows: slice) -> np.ndarray:
        return np.asarray(np.load(self.path, mmap_mode="r")[rows])
