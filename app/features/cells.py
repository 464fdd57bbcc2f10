"""Reads back the cells that a reader stored."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from app.features.extraction import Extraction
from app.store.rows import CELLS_FILE


def batches(extraction: Extraction, most_rows: int | None = None) -> Iterator[tuple[int, pa.RecordBatch]]:
    return stored_batches(extraction.folder, most_rows)


def stored_batches(folder: Path, most_rows: int | None = None) -> Iterator[tuple[int, pa.RecordBatch]]:
    """Each batch of cells, after the number of its first row."""
    with pa.OSFile(str(folder / CELLS_FILE)) as file:
        reader, start = pa.ipc.open_file(file), 0
        for index in range(reader.num_record_batches):
            batch = reader.get_batch(index)
            step = most_rows or max(len(batch), 1)
            for offset in range(0, len(batch), step):
                yield start + offset, batch[offset : offset + step]
            start += len(batch)


def take(rows: np.ndarray, extraction: Extraction) -> pa.RecordBatch:
    """The cells of the ascending row numbers `rows`."""
    parts = [
        batch.take(rows[(rows >= start) & (rows < start + len(batch))] - start)
        for start, batch in batches(extraction)
    ]
    return pa.concat_batches(parts)
