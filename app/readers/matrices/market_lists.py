"""The lists of barcodes and features that come beside a Matrix Market file."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp

from app.errors import Invalid
from app.options.reading import ReadOptions
from app.phrases import counted, dimensions
from app.readers.collection.entries import Entry, check_entries
from app.readers.collection.names import parts
from app.readers.matrices.source import MatrixSource
from app.readers.packed import decompressed, refusing_damage, unpack
from app.readers.reading import Reading

LIST = re.compile(r"(.*?)(barcodes|features|genes|peaks)\.(tsv|txt|csv|bed)(\.gz)?", re.IGNORECASE)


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


def unpacked(member: Entry, reading: Reading) -> Path:
    check_entries([member], reading)
    apart = replace(reading.workspace, scratch=Path(mkdtemp(dir=reading.scratch)))
    own = replace(reading, path=apart.scratch / "member", workspace=apart)
    with refusing_damage(reading, "zip"), member.open() as file:
        unpack(file, own)
    return decompressed(own).path


def lines_of(member: Entry | None, reading: Reading) -> list[list[str]]:
    if member is None:
        return []
    own = replace(reading, name=parts(member.name)[-1])
    path = unpacked(member, own)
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
    from app.readers.matrices.annotations import among, of_one_type

    if "variable" in reading.choices:  # The option chooses among matrices here, so the genes are taken.
        reading = replace(reading, options=ReadOptions(), choices={})
    source.kept = of_one_type([line[2] for line in features] if min(map(len, features)) > 2 else [], reading)
    source.ids = among([line[0] for line in features], source.kept)
    source.names = among([line[:2][-1] for line in features], source.kept)
