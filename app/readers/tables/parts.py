"""One table in several files. Each part is read by its own format, and the columns are matched by name."""

import re
import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from app.errors import Invalid
from app.options.reading import ReadOptions
from app.phrases import counted, listing, quote
from app.readers.arrays.variables import LABEL_NAME
from app.readers.cells import common_type, numbered_names, stored_batches, write_cells
from app.readers.collection.entries import member_name
from app.readers.collection.names import natural_key, path_parts
from app.readers.packed import check_members, decompressed, read_unpacked, unpack
from app.readers.reading import Reading
from app.readers.source import TableSource, Upload
from app.readers.tables.part_names import is_part, partition
from app.store.rows import CELLS_FILE

BLANK_BYTES, BLANKS = 64, b"[] \t\r\n\xef\xbb\xbf"  # A part of only these is empty.

Key = tuple[str, int]  # A column's name, and how many before it have the same.
MOST_WARNINGS = 10
WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def read(reading: Reading) -> TableSource:
    return _join(_read_parts(reading), reading)


@dataclass
class Part:
    name: str
    table: TableSource
    reading: Reading  # It has the part's folder and warnings, and the options that were decided for it.

    @property
    def cells(self) -> Path:
        return self.reading.folder / CELLS_FILE


def _read_parts(reading: Reading) -> list[Part]:
    """In the order of their names, without those that are empty."""
    parts: list[Part] = []
    rows = size = 0
    for upload, done in _files(reading):
        reading.report("Reading the parts", 0.4 * done)
        if part := _read_with_header(upload, parts[0] if parts else None, done, reading):
            parts.append(part)
            rows, size = rows + part.table.rows, size + part.cells.stat().st_size
            reading.check_size(rows, len(part.table.columns), 8)
            reading.check_unpacked(size)
    if not parts:
        raise Invalid(f"{reading.title} has no rows of data. Upload at least two rows.")
    return parts


def _files(reading: Reading) -> Iterator[tuple[Upload, float]]:
    """Each part, with the share of the parts before it. A zip's are unpacked one at a time."""
    if reading.others:
        uploads = reading.uploads
        for position, done in _in_order([upload.name for upload in uploads], reading):
            yield uploads[position], done
        return
    with reading.refusing_damage("zip"), zipfile.ZipFile(reading.path) as archive:
        members = archive.infolist()
        check_members(members, reading)
        reading.check_unpacked(sum(m.file_size for m in members))
        names = [member_name(member, None) or member.filename for member in members]
        path = reading.scratch / "member"
        for position, done in _in_order(names, reading):
            with archive.open(members[position]) as file:
                unpack(file, _quiet(replace(reading, path=path), done))
            yield Upload(names[position], path), done


def _in_order(names: list[str], reading: Reading) -> list[tuple[int, float]]:
    if any("_delta_log" in path_parts(name) for name in names):
        reading.warn(
            "A Delta table's log is not read, so rows that were deleted or replaced may be among these."
        )
    positions = [position for position, name in enumerate(names) if is_part(name)]
    reading.check_limit("max_variables", len(positions), "parts")
    positions.sort(key=lambda position: natural_key(names[position]))
    return [(position, before / len(positions)) for before, position in enumerate(positions)]


def _quiet(reading: Reading, done: float) -> Reading:
    """The reading with its progress held at `done`, since a part's own would make the bar jump back."""
    outer = reading.workspace
    workspace = replace(outer, report=lambda stage, _: outer.report("Reading the parts", 0.4 * done))
    return replace(reading, workspace=workspace)


def _read_with_header(upload: Upload, first: Part | None, done: float, reading: Reading) -> Part | None:
    """Read one part. It has a header if the first has, unless the parts were cut from one file by `split`."""
    options, reading = reading.options, _quiet(reading, done)
    if first is None or (has_header := first.reading.options.header) is None:
        return _read(upload, options, reading)
    part = _read(upload, options.model_copy(update={"header": has_header}), reading)
    if part is None or not has_header or set(part.table.columns) & set(first.table.columns) - {""}:
        return part
    bare = _read(upload, options.model_copy(update={"header": None}), reading)
    width = len(first.table.columns)
    if bare is None or bare.reading.options.header is not False or len(bare.table.columns) != width:
        return part
    bare.table.columns, bare.reading.options.header = first.table.columns, True
    for warning in bare.reading.header_warnings:
        bare.reading.warnings.remove(warning)
    bare.reading.warnings.append(
        f"There is no header, so the columns were named as in {quote(first.name, 100)}."
    )
    return bare


def _read(upload: Upload, options: ReadOptions, whole: Reading) -> Part | None:
    reading = Reading(
        name=upload.name,
        path=upload.path,
        options=options.model_copy(),
        workspace=whole.workspace.nested(),
        may_be_empty=True,
    )
    inner = decompressed(reading)
    if inner.path.stat().st_size < BLANK_BYTES and not inner.path.read_bytes().strip(BLANKS):
        return None
    try:
        table = read_unpacked(inner, reading)
    except Invalid as refusal:
        if inner.title in str(refusal) or type(refusal) is not Invalid:
            raise
        raise Invalid(f"In {quote(upload.name, 100)}: {refusal}") from None
    if not isinstance(table, TableSource):
        raise Invalid(f"{reading.title} is not a table, unlike the files beside it. Upload it alone.")
    shutil.rmtree(reading.scratch)
    whole.formats.extend(name for name in reading.formats if name not in whole.formats)
    for option, values in reading.choices.items():
        whole.choices[option] = [value for value in whole.choices.get(option, values) if value in values]
    return Part(upload.name, table, reading)


def _join(parts: list[Part], reading: Reading) -> TableSource:
    parts = [part for part in parts if part.table.rows] or parts[:1]
    places = [_places(part.table.columns) for part in parts]
    names: dict[Key, str] = {}
    for part, own in zip(parts, places, strict=True):
        names |= {key: part.table.columns[at] for key, at in own.items() if key not in names}
        reading.check_limit("max_columns", len(names), "columns")
    _check_agreement(parts, places, names, reading)
    folders = [partition(part.name) for part in parts]
    added = [name for name in dict.fromkeys(n for found in folders for n in found) if _key(name) not in names]

    def batches() -> Iterator[list[pa.Array]]:
        for part, own, found in zip(parts, places, folders, strict=True):
            for _, batch in stored_batches(part.reading.folder):
                blank = pa.repeat("", len(batch))
                cells = [batch.column(own[key]) if key in own else blank for key in names]
                yield cells + [pa.repeat(found.get(name, ""), len(batch)) for name in added]
                reading.report("Joining the parts", 0.4)
            part.cells.unlink()

    table = write_cells([*names.values(), *added], batches(), reading)
    table.is_texts = not added and all(part.table.is_texts for part in parts)
    table.categories = {name for part in parts for name in part.table.categories}
    if all(part.table.column_types for part in parts):
        table.column_types = [_type_of(key, parts, places) for key in names]
        table.column_types += [_type_of_folders([found.get(name, "") for found in folders]) for name in added]
    _pass_on(parts, reading)
    return table


def _key(name: str) -> Key:
    return name.strip().casefold(), 0


def _places(columns: list[str]) -> dict[Key, int]:
    return {key: at for at, key in enumerate(numbered_names([_key(name)[0] for name in columns]))}


def _check_agreement(
    parts: list[Part], places: list[dict[Key, int]], names: dict[Key, str], reading: Reading
) -> None:
    """Refuse parts whose columns differ.

    A part may lack the labels, as a test set does, and JSON leaves out a key that has no value.
    """
    for part, own in zip(parts, places, strict=True):
        if not (lacking := [key for key in names if key not in own]):
            continue
        other = next(other for other, keys in zip(parts, places, strict=True) if lacking[0] in keys)
        columns = listing([quote(names[key]) for key in lacking])
        may_omit = "json_table" in part.reading.formats and 2 * len(own) > len(names)
        if not may_omit and not all(LABEL_NAME.fullmatch(name) for name, _ in lacking):
            shares_none = own.keys().isdisjoint(_places(other.table.columns)) and part.reading.options.header
            raise Invalid(
                f"These files do not make one dataset: {quote(part.name, 100)} lacks the "
                f"{'column' if len(lacking) == 1 else 'columns'} {columns} of {quote(other.name, 100)}. "
                "Give the parts the same columns, or upload each alone."
                + (" If they have no header, set the option “header” to false." if shares_none else "")
            )
        part.reading.warnings.append(f"There is no column {columns}, so those cells are empty.")


def _type_of(key: Key, parts: list[Part], places: list[dict[Key, int]]) -> str:
    seen = {p.table.column_types[own[key]] for p, own in zip(parts, places, strict=True) if key in own}
    return common_type(seen - {"null"} or seen)


def _type_of_folders(values: list[str]) -> str:
    return "int64" if all(WHOLE_NUMBER.fullmatch(value) for value in values if value) else "string"


def _pass_on(parts: list[Part], reading: Reading) -> None:
    """Tell the user what was joined, what the parts warned of, and what was decided for all alike."""
    for option, given in reading.options:
        decided = [getattr(part.reading.options, option) for part in parts]
        if (given is None or option == "roles") and all(value == decided[0] for value in decided):
            setattr(reading.options, option, decided[0])
    if len(parts) > 1:
        listed = [f"{quote(part.name, 100)} ({counted(part.table.rows, 'row')})" for part in parts]
        reading.warn(
            f"{len(parts):,} files were read as parts of one table, in this order: {listing(listed)}. "
            "If they are separate tables, upload each alone."
        )
    sources: dict[str, list[str]] = {}
    for part in parts:
        for warning in part.reading.warnings:
            sources.setdefault(warning, []).append(quote(part.name, 100))
    for warning, names in list(sources.items())[:MOST_WARNINGS]:
        reading.warn(warning if len(names) == len(parts) else f"In {listing(names, 3)}: {warning}")
    if len(sources) > MOST_WARNINGS:
        reading.warn(f"The parts have {counted(len(sources) - MOST_WARNINGS, 'more warning')}.")
