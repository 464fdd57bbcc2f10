"""Tie rows to their nearest landmarks."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from land_core.numerics.arrays import Floats, Ints
from land_core.numerics.chunks import in_order
from land_core.stages.frame import Source
from land_core.stages.neighbors.indexes import Index

TIES = 5  # The number of landmarks that each row is tied to.
SHARPNESS = 2  # A landmark's weight falls with this power of the squared distance.


@dataclass(frozen=True)
class Extension:
    """Each row's nearest landmarks. A row's scores are the weighted mean of theirs.

    Attributes
    ----------
    landmarks : ndarray of shape (rows, TIES)
        The nearest first.
    weights : ndarray of shape (rows, TIES), float16
        Each row's sum to 1.
    distance : ndarray of shape (rows,)
        The mean distance to those landmarks.
    fingerprint : ndarray of shape (rows,)
        A hash that is equal for exact copies.
    """

    landmarks: Ints
    weights: Floats
    distance: Floats
    fingerprint: NDArray[np.uint64]


def extend(source: Source, index: Index, executor: Executor, report: Callable[[float], None]) -> Extension:
    """Tie all rows of `source` to the points of `index`, by chunks. `report` gets the share that is done."""
    rows, ties = source.data.shape[0], min(TIES, len(index.points))
    whole = Extension(
        np.empty((rows, ties), np.int32),
        np.empty((rows, ties), np.float16),
        np.empty(rows, np.float32),
        np.empty(rows, np.uint64),
    )
    parts = in_order(executor, partial(_extend_chunk, source, index), source.chunks)
    for chunk, part in zip(source.chunks, parts, strict=True):
        for name, values in vars(part).items():
            getattr(whole, name)[chunk] = values
        report(chunk.stop / rows)
    return whole


def _extend_chunk(source: Source, index: Index, chunk: slice) -> Extension:
    raw = np.asanyarray(source.data[chunk])
    landmarks, squares = index.search(source.frame.place(raw, source.metric, chunk.start), TIES)
    weights = ((squares[:, :1] + 1e-12) / (squares + 1e-12)) ** SHARPNESS
    weights /= weights.sum(axis=1, keepdims=True)
    return Extension(landmarks, weights.astype(np.float16), np.sqrt(squares).mean(axis=1), _fingerprints(raw))


def _fingerprints(rows: Floats) -> NDArray[np.uint64]:
    single = rows.dtype == np.float32
    values = np.ascontiguousarray(rows, np.float32 if single else np.float64) + 0  # -0.0 becomes 0.0.
    # Words of 32 bits: numbers that differ only in the top bits of 64 would too often have equal products.
    words = values.view(np.uint32)
    factors = np.random.default_rng(0).integers(2**64, size=words.shape[1], dtype=np.uint64) | np.uint64(1)
    return np.einsum("ij,j->i", words, factors, dtype=np.uint64)
