"""Reads each part of a table by its own format, into a folder of its own."""

import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import mkdtemp

from app.errors import Invalid
from app.options.reading import ReadOptions
from app.phrases import quote
from app.readers.collection.names import natural_key, parts
from app.readers.collection.zips import member_name
from app.readers.packed import check_members, decompressed, read_unpacked, refusing_damage, unpack
from app.readers.parts.members import is_part
from app.readers.reading import Reading
from app.readers.source import TableSource, Upload
from app.store.rows import CELLS_FILE

BLANK_BYTES = 64


@dataclass
class Piece:
    name: str
    table: TableSource
    cells: Path
    options: ReadOptions  # As they were decided for this part.
    warnings: list[str]
    is_json: bool


def read_pieces(reading: Reading) -> list[Piece]:
    """In the order of their names, without those that are empty."""
    pieces: list[Piece] = []
    rows = size = 0
    for upload, done in _files(reading):
        reading.report("Reading the parts", 0.4 * done)
        if piece := _fitted(upload, pieces[0] if pieces else None, done, reading):
            pieces.append(piece)
            rows, size = rows + piece.table.rows, size + piece.cells.stat().st_size
            reading.check_size(rows, len(piece.table.columns), 8)
            reading.check_limit("max_unpacked_bytes", size, "bytes once unpacked")
    if not pieces:
        raise Invalid(f"{reading.title} has no rows of data. Upload at least two rows.")
    return pieces


def _files(reading: Reading) -> Iterator[tuple[Upload, float]]:
    """Each part, with the share of the parts before it. A zip's are unpacked one at a time."""
    if reading.others:
        uploads = [Upload(reading.name, reading.path), *reading.others]
        for position, done in _in_order([upload.name for upload in uploads], reading):
            yield uploads[position], done
        return
    with refusing_damage(reading, "zip"), zipfile.ZipFile(reading.path) as archive:
        members = archive.infolist()
        check_members(members, reading)
        reading.check_limit("max_unpacked_bytes", sum(m.file_size for m in members), "bytes once unpacked")
        names = [member_name(member, None) or member.filename for member in members]
        path = reading.scratch / "member"
        for position, done in _in_order(names, reading):
            with archive.open(members[position]) as file:
                unpack(file, _quiet(replace(reading, path=path), done))
            yield Upload(names[position], path), done


def _in_order(names: list[str], reading: Reading) -> list[tuple[int, float]]:
    if any("_delta_log" in parts(name) for name in names):
        reading.warn(
            "A Delta table's log is not read, so rows that were deleted or replaced may be among these."
        )
    positions = [position for position, name in enumerate(names) if is_part(name)]
    reading.check_limit("max_variables", len(positions), "parts")
    positions.sort(key=lambda position: natural_key(names[position]))
    return [(position, before / len(positions)) for before, position in enumerate(positions)]


def _quiet(reading: Reading, done: float) -> Reading:
    """A part's own progress would make the bar jump back."""
    outer = reading.workspace
    workspace = replace(outer, report=lambda stage, _: outer.report("Reading the parts", 0.4 * done))
    return replace(reading, workspace=workspace)


def _fitted(upload: Upload, first: Piece | None, done: float, reading: Reading) -> Piece | None:
    """A later part has a header if the first has, unless it was cut from one file, as `split` does."""
    options, reading = reading.options, _quiet(reading, done)
    if first is None or first.options.header is None:
        return _read(upload, options, reading)
    piece = _read(upload, options.model_copy(update={"header": first.options.header}), reading)
    if (
        piece is None
        or not first.options.header
        or set(piece.table.columns) & set(first.table.columns) - {""}
    ):
        return piece
    bare = _read(upload, options.model_copy(update={"header": None}), reading)
    if (
        bare is None
        or bare.options.header is not False
        or len(bare.table.columns) != len(first.table.columns)
    ):
        return piece
    bare.table.columns, bare.options.header = first.table.columns, True
    bare.warnings = [warning for warning in bare.warnings if "“header”" not in warning]
    bare.warnings.append(f"There is no header, so the columns were named as in {quote(first.name, 100)}.")
    return bare


def _read(upload: Upload, options: ReadOptions, whole: Reading) -> Piece | None:
    folder, scratch = Path(mkdtemp(dir=whole.scratch)), Path(mkdtemp(dir=whole.scratch))
    reading = Reading(
        name=upload.name,
        path=upload.path,
        options=options.model_copy(),
        workspace=replace(whole.workspace, folder=folder, scratch=scratch),
        may_be_empty=True,
    )
    inner = decompressed(reading)
    if inner.path.stat().st_size < BLANK_BYTES and not inner.path.read_bytes().strip(
        b"[] \t\r\n\xef\xbb\xbf"
    ):
        return None
    try:
        table = read_unpacked(inner, reading)
    except Invalid as refusal:
        if inner.title in str(refusal) or type(refusal) is not Invalid:
            raise
        raise Invalid(f"In {quote(upload.name, 100)}: {refusal}") from None
    if not isinstance(table, TableSource):
        raise Invalid(f"{reading.title} is not a table, unlike the files beside it. Upload it alone.")
    shutil.rmtree(scratch)
    whole.formats.extend(name for name in reading.formats if name not in whole.formats)
    for option, values in reading.choices.items():
        whole.choices[option] = [value for value in whole.choices.get(option, values) if value in values]
    is_json = "json_table" in reading.formats
    return Piece(upload.name, table, folder / CELLS_FILE, reading.options, reading.warnings, is_json)
