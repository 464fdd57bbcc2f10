"""Each row's CRC-32, of its number and then its content. An export's stamps name their rows by it.

Computing them would take half of an export's time, so the preparation of a large dataset stores them.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from zlib import crc32

import numpy as np

from app.store.rows import Rows
from land_core.numerics.chunks import local_threads

CHECKSUMS_FILE = "checksums.npy"  # Datasets from earlier releases lack it.
FEWEST_STORED = 100_000  # rows
VALUES_USED = 64  # about so many of an array's columns
BLOCK_CELLS = 1_000_000


def row_checksums(rows: Rows, start: int, stop: int) -> np.ndarray:
    path = rows.folder / CHECKSUMS_FILE
    return (
        np.array(np.load(path, mmap_mode="r")[start:stop]) if path.exists() else _compute(rows, start, stop)
    )


def save_checksums(folder: Path) -> None:
    """Store them if that is worth it. A scene is seldom exported as a table."""
    manifest = Rows(folder).manifest
    if manifest.rows < FEWEST_STORED or manifest.scene_shape:
        return
    step = BLOCK_CELLS // max(len(manifest.columns), VALUES_USED) + 1
    with ThreadPoolExecutor(local_threads()) as threads:
        # Each block opens the rows afresh, so that no page stays resident and no file stays mapped.
        parts = threads.map(lambda at: _compute(Rows(folder), at, at + step), range(0, manifest.rows, step))
        np.save(folder / CHECKSUMS_FILE, np.concatenate(list(parts)))


def _compute(rows: Rows, start: int, stop: int) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.compute as pc

    if columns := rows.cell_columns(start, stop):
        if rows.manifest.traits.rows_are_files:
            columns = columns[:1]  # `folder` depends on the other files
        contents = pc.binary_join_element_wise(*columns, "").cast(pa.binary()).to_pylist()
    else:
        values = rows.values[start:stop, :: 1 + rows.values.shape[1] // VALUES_USED]
        with np.errstate(over="ignore"):
            values = np.nan_to_num(np.array(values, "<f4", order="C"), copy=False)
        contents = values.view(f"V{4 * values.shape[1]}").ravel().tolist()
    numbers = map(crc32, map(b"%d".__mod__, range(start, stop)))
    return np.fromiter(map(crc32, contents, numbers), np.uint32)
