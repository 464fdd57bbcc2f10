"""A table's stored cells: reading them in batches, finding repeats, and the blocks of features they give."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from app.features.extraction import Extraction
from app.features.matrix import sample_rows
from app.readers.cells import stored_batches
from app.store.rows import CELLS_FILE

EMBEDDING_WEIGHT = 12  # A text or an embedding counts for as much as this many columns.

BYTES_A_CELL = 32


@dataclass
class Block:
    """Some of a table's features. `encode` computes them from a batch's first row number and its cells."""

    width: int
    encode: Callable[[int, pa.RecordBatch], np.ndarray]
    weight: float | None = None  # Its total variance beside other blocks; None to leave it as it is.


def take(rows: np.ndarray, extraction: Extraction) -> pa.RecordBatch:
    """The cells of the ascending row numbers `rows`."""
    parts = [
        batch.take(rows[(rows >= start) & (rows < start + len(batch))] - start)
        for start, batch in stored_batches(extraction.folder)
    ]
    return pa.concat_batches(parts)


def table_sample(folder: Path, rows: int, columns: int) -> np.ndarray:
    """The numbers of the rows from which a table's roles and parameters are estimated."""
    # Long texts and embeddings make a row as costly as one of many numbers.
    row_bytes = (folder / CELLS_FILE).stat().st_size // rows
    return sample_rows(rows, max(columns, row_bytes // BYTES_A_CELL))


def digests(contents: Iterable[bytes]) -> np.ndarray:
    """A 64-bit hash of each content."""
    each = (hashlib.blake2b(content, digest_size=8).digest() for content in contents)
    return np.fromiter((int.from_bytes(digest, "little") for digest in each), np.uint64)


def first_positions(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each of `wanted`, its first position in `known`, or -1."""
    values, firsts = np.unique(known, return_index=True)
    places = np.minimum(np.searchsorted(values, wanted), len(values) - 1)
    return np.where(values[places] == wanted, firsts[places], -1)
