"""Matrix Market files: alone, or as 10x Genomics writes them, with lists of barcodes and features."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from app.errors import Invalid
from app.options.reading import ReadOptions
from app.phrases import counted, dimensions, listing, quote
from app.readers.arrays import compressed
from app.readers.collection.entries import Entry, check_entries, list_entries, unpacked, zipped_names
from app.readers.collection.names import path_parts
from app.readers.packed import decompressed
from app.readers.reading import Reading
from app.readers.source import ArraySource, MatrixSource, Upload

MATRIX = re.compile(r"(.*?)(matrix)?\.mtx(\.gz)?", re.IGNORECASE)
HEAD_BYTES = 1 << 16
SHORTEST_LINE = 4  # Two indices, a space and the line's end.

LIST = re.compile(r"(.*?)(barcodes|features|genes|peaks)\.(tsv|txt|csv|bed)(\.gz)?", re.IGNORECASE)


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
        own = replace(reading, name=path_parts(matrix.name)[-1])
        barcodes, features = (lines_of(member, reading) for member in lists_of(matrix, members))
        path = _decompressed(matrix, own)
    with own.refusing_damage("Matrix Market"):
        stored, entries, is_tenx = _header(path, own)
    turned = reading.options.transpose = has_cells_across(stored, barcodes, features, is_tenx, own)
    source = MatrixSource(None)
    if features:
        name_genes(source, features, own)
    with own.refusing_damage("Matrix Market"):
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

        from app.readers.sparse.annotations import write_annotations

        source.table = write_annotations({"barcode": pa.array([line[0] for line in barcodes])}, shape[0], own)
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


def lists_of(matrix: Entry, members: list[Entry]) -> list[Entry | None]:
    """Its barcodes and its features: of those in its folder, the ones whose names begin most like its own."""
    found: list[Entry | None] = []
    for is_barcodes in (True, False):
        lists = [
            (match[1], member)
            for member in members
            if (match := LIST.fullmatch(member.name))
            and (match[2].lower() == "barcodes") == is_barcodes
            and PurePosixPath(member.name).parent == PurePosixPath(matrix.name).parent
        ]
        alike = [entry for entry in lists if matrix.name.startswith(entry[0].rstrip("_.-"))]
        lists = alike or (lists if len(lists) == 1 else [])
        found.append(max(lists, key=lambda entry: len(entry[0]))[1] if lists else None)
    return found


def _decompressed(member: Entry, reading: Reading) -> Path:
    check_entries([member], reading)
    return decompressed(unpacked(member, reading.name, reading)).path


def lines_of(member: Entry | None, reading: Reading) -> list[list[str]]:
    if member is None:
        return []
    own = replace(reading, name=path_parts(member.name)[-1])
    path = _decompressed(member, own)
    own.check_limit("max_loaded_bytes", path.stat().st_size, "bytes")
    separator = "," if ".csv" in own.name.lower() else "\t"
    lines = path.read_text("utf-8-sig", "replace").split("\n")
    cells = [[cell.strip('" ') for cell in line.split(separator)] for line in lines if line.strip()]
    return [["{}:{}-{}".format(*line)] for line in cells if len(line) > 2] if ".bed" in own.name else cells


def has_cells_across(
    shape: tuple[int, int],
    barcodes: list[list[str]],
    features: list[list[str]],
    is_tenx: bool,
    reading: Reading,
) -> bool:
    """Whether the cells are the matrix's columns. A list with one line too many loses it as a header."""
    given = reading.options.transpose
    if not barcodes and not features:
        if given is None:
            reading.warn(
                f"The {'columns' if is_tenx else 'rows'} of this {dimensions(shape)} matrix were read as the "
                "things to label; the option “transpose” changes that. If it is 10x’s, of genes × cells, "
                "upload it together with its barcodes and features."
            )
        return is_tenx if given is None else given
    for extra in (0, 1):
        for turned in (True, False) if given is None else (given,):
            pairs = list(zip((barcodes, features), shape[::-1] if turned else shape, strict=True))
            if all(not lines or 0 <= len(lines) - count <= extra for lines, count in pairs):
                for lines, count in pairs:
                    del lines[: max(0, len(lines) - count)]
                if not barcodes:
                    reading.warn(
                        "The matrix came without its barcodes, so the export will only number the cells."
                    )
                return turned
    raise Invalid(
        f"{reading.title} holds a matrix of {dimensions(shape)}, which does not fit its lists of "
        f"{counted(len(barcodes), 'barcode')} and {counted(len(features), 'feature')}. "
        "Upload the files of one run."
    )


def name_genes(source: MatrixSource, features: list[list[str]], reading: Reading) -> None:
    from app.readers.sparse.annotations import among, of_one_type

    if "variable" in reading.choices:  # The option chooses among matrices here, so the genes are taken.
        reading = replace(reading, options=ReadOptions(), choices={})
    source.kept = of_one_type([line[2] for line in features] if min(map(len, features)) > 2 else [], reading)
    source.ids = among([line[0] for line in features], source.kept)
    source.names = among([line[:2][-1] for line in features], source.kept)
