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

TIES = 5
SHARPNESS = 2


@dataclass(frozen=True)
class Extension:
    """A row's scores are the weighted mean of its landmarks'."""

    landmarks: Ints  # (rows, TIES), nearest first
    weights: Floats  # (rows, TIES) float16, summing to 1
    distance: Floats  # (rows,) the mean distance to those landmarks
    fingerprint: NDArray[np.uint64]  # (rows,) equal for exact copies


def extend(source: Source, index: Index, executor: Executor, report: Callable[[float], None]) -> Extension:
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
    values = np.ascontiguousarray(rows, np.float32 if single else np.float64) + 0  # -0.0 becomes 0.0
    # In halves of 32 bits: the high bits of whole words would leave the products few to differ in.
    words = values.view(np.uint32)
    factors = np.random.default_rng(0).integers(2**64, size=words.shape[1], dtype=np.uint64) | np.uint64(1)
    return np.einsum("ij,j->i", words, factors, dtype=np.uint64)
