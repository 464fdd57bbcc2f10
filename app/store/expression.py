"""The expression of each gene in each cell, as pages show it: a sparse matrix that is stored row by row."""

import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from app.store.rows import Rows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

TOP_GENES = "top_genes"  # The column that names the genes that stand out in each cell.
NAMES_FILE = "expression_names.npy"
STARTS_FILE = "expression_starts.npy"  # The first entry of each row, then the number of entries.
ENTRIES_FILE = "expression_entries.bin"


def has_expression(rows: Rows) -> bool:
    return (rows.folder / STARTS_FILE).exists()


def entry_type(genes: int) -> np.dtype:
    return np.dtype([("gene", "<u2" if genes <= 2**16 else "<u4"), ("value", "<f4")])


def write_expression(folder: Path, names: np.ndarray, blocks: Iterable["csr_array"]) -> None:
    lengths, largest = [np.zeros(1, np.int64)], np.finfo(np.float32).max
    with (folder / ENTRIES_FILE).open("wb") as file:
        for block in blocks:
            entries = np.empty(block.nnz, entry_type(len(names)))
            entries["gene"], entries["value"] = block.indices, block.data.clip(-largest, largest)
            file.write(entries.data)
            lengths.append(np.diff(block.indptr))
    np.save(folder / NAMES_FILE, names)
    np.save(folder / STARTS_FILE, np.concatenate(lengths).cumsum())


def join_expression(parts: Sequence[Rows], target: Path) -> None:
    """All parts have the first one's genes. One that came without expression gets empty rows."""
    if not has_expression(parts[0]):
        return
    lengths = [np.zeros(1, np.int64)]
    with (target / ENTRIES_FILE).open("wb") as file:
        for part in parts:
            if not has_expression(part):
                lengths.append(np.zeros(part.manifest.rows, np.int64))
                continue
            lengths.append(np.diff(np.load(part.folder / STARTS_FILE)))
            with (part.folder / ENTRIES_FILE).open("rb") as entries:
                shutil.copyfileobj(entries, file)
    np.save(target / STARTS_FILE, np.concatenate(lengths).cumsum())


class Expression:
    """Rows are read and not mapped, so that the server's memory does not grow as people look at them."""

    def __init__(self, folder: Path) -> None:
        self.names: list[str] = np.load(folder / NAMES_FILE).tolist()
        self.starts: np.ndarray = np.load(folder / STARTS_FILE)
        self._path = folder / ENTRIES_FILE

    def __getitem__(self, rows: np.ndarray) -> "csr_array":
        from scipy.sparse import csr_array

        starts = np.append(0, (self.starts[rows + 1] - self.starts[rows]).cumsum())
        entries = np.zeros(starts[-1], entry_type(len(self.names)))
        content, size = entries.view(np.uint8).data, entries.itemsize
        with self._path.open("rb") as file:
            for source, start, stop in zip(self.starts[rows], starts[:-1], starts[1:], strict=True):
                file.seek(source * size)
                file.readinto(content[start * size : stop * size])
        parts = np.ascontiguousarray(entries["value"]), entries["gene"].astype(np.int32), starts
        return csr_array(parts, (len(rows), len(self.names)))
