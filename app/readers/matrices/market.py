"""Matrix Market files: alone, or as 10x Genomics writes them, with lists of barcodes and features."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from app.errors import Invalid
from app.phrases import listing, quote
from app.readers.collection.entries import Entry, list_entries, zipped_names
from app.readers.collection.names import parts
from app.readers.matrices import compressed
from app.readers.matrices.market_lists import LIST, has_cells_across, lines_of, lists_of, name_genes, unpacked
from app.readers.matrices.source import MatrixSource
from app.readers.packed import refusing_damage
from app.readers.reading import Reading
from app.readers.source import ArraySource, Upload

MATRIX = re.compile(r"(.*?)(matrix)?\.mtx(\.gz)?", re.IGNORECASE)
HEAD_BYTES = 1 << 16
SHORTEST_LINE = 4  # Two indices, a space and the line's end.


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """A matrix with its lists, or a zip that holds a matrix."""
    matrices = [upload for upload in uploads if MATRIX.fullmatch(upload.name)]
    lists = [upload for upload in uploads if LIST.fullmatch(upload.name)]
    if matrices:
        return matrices + lists if lists else []
    return [u for u in uploads if any(map(MATRIX.fullmatch, zipped_names(u)))][:1]


def read(reading: Reading) -> ArraySource:
    with ExitStack() as stack:
        members = list_entries(reading, stack, "max_variables", "files")
        matrix = _choose([m for m in members if MATRIX.fullmatch(m.name)] or members[:1], reading)
        own = replace(reading, name=parts(matrix.name)[-1])
        barcodes, features = (lines_of(member, reading) for member in lists_of(matrix, members))
        path = unpacked(matrix, own)
    with refusing_damage(own, "Matrix Market"):
        stored, entries, is_tenx = _header(path, own)
    turned = reading.options.transpose = has_cells_across(stored, barcodes, features, is_tenx, own)
    source = MatrixSource(None)
    if features:
        name_genes(source, features, own)
    with refusing_damage(own, "Matrix Market"):
        used = None if source.kept is None else len(source.kept)
        shape = compressed.check_shape(compressed.oriented(stored, own), own, used)
        compressed.check_entries(entries, own, loaded=True)
        reading.report("Reading the numbers", 0.1)
        found = _parsed(path)
        if hasattr(found, "coords"):
            rows, columns = compressed.oriented(found.coords, own)
            source.array = compressed.by_entries(found.data, rows, columns, shape)
        else:
            source.array = found.T if turned else found
    if barcodes:
        import pyarrow as pa

        from app.readers.matrices.annotations import write_rows

        source.table = write_rows({"barcode": pa.array([line[0] for line in barcodes])}, shape[0], own)
    return source


def _choose(matrices: list[Entry], reading: Reading) -> Entry:
    """Cell Ranger's filtered matrix before its raw one."""
    by_name = {m.name: m for m in sorted(matrices, key=lambda m: ("filtered" not in m.name, m.name))}
    if len(by_name) == 1:
        return matrices[0]
    reading.choices["variable"] = names = list(by_name)
    if reading.options.variable in by_name:
        return by_name[reading.options.variable]
    reading.warn(
        f"Only {quote(names[0], 100)} was read, not {listing([quote(name, 100) for name in names[1:]])}. "
        "Set the option “variable” to read another, or add it to the dataset as more rows."
    )
    return by_name[names[0]]


def _header(path: Path, reading: Reading) -> tuple[tuple[int, int], int, bool]:
    """The shape, the most entries that it makes, and whether Cell Ranger wrote it."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES).lower()
    banner, *lines = head.splitlines() or [b""]
    sizes = next((line for line in lines if line.strip() and not line.startswith(b"%")), b"")
    rows, columns, *given = map(int, sizes.split())
    if b"complex" in banner:
        raise Invalid(f"{reading.title} holds complex numbers. Save a matrix of real numbers.")
    entries = given[0] if given else rows * columns
    if not 0 <= entries * (SHORTEST_LINE if given else 1) <= path.stat().st_size:
        raise compressed.Malformed
    return (rows, columns), entries * (1 if b"general" in banner else 2), b"%metadata_json" in head


def _parsed(path: Path) -> Any:
    from scipy.io import mmread

    with path.open("rb") as file:
        try:
            return mmread(file, spmatrix=False)
        except (ValueError, OverflowError, RuntimeError):
            pass  # Its parser must be gone before the file is closed.
    raise compressed.Malformed
