"""Pictures inside Parquet: a column of bytes, or of Hugging Face's {bytes, path}."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from app.errors import Invalid
from app.options.reading import ReadOptions
from app.phrases import quote
from app.readers.collection.entries import (
    HUGE_DIRECTORY_BYTES,
    Entry,
    check_entries,
    directory_size,
    entries_of,
    in_order,
    list_entries,
    loose,
    report_left_out,
    with_readmes,
    zipped_names,
)
from app.readers.images.entries import HEAD_BYTES, looks_like_picture, suffix_of
from app.readers.reading import ZIP_ERRORS, Reading
from app.readers.source import ImagesSource, Upload

if TYPE_CHECKING:
    import pyarrow.parquet as pq

BATCH = 32
NAME_COLUMN = re.compile(r"(?i)((image|img)[ _]?)?(file|file[ _]?(name|path)|path)|(image|img)[ _]?name")


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """Parquet files, or zips of them, if the first holds pictures."""
    found = [upload for upload in uploads if is_parquet(loose(upload)) or _is_zip_of_parts(upload)]
    try:
        with ExitStack() as stack:
            parts = parts_among(entries_of(found[:1], None, stack))
            if not parts or not picture_columns(stack.enter_context(_opened(parts[0]))):
                return []
    except (ValueError, OSError, NotImplementedError, zipfile.BadZipFile):
        return []  # The reader of tables says what is wrong with it.
    return with_readmes(found, uploads)


def read(reading: Reading) -> ImagesSource:
    from app.readers.images.reader import store_pictures

    entries: list[Entry] = []
    columns: dict[str, list[str]] = {}
    with ExitStack() as stack:
        found = list_entries(reading, stack, "max_pictures", "pictures")
        parts = parts_among(found)
        check_entries(parts, reading)
        report_left_out([entry for entry in found if entry not in parts], "pictures", reading)
        for part in parts:
            before = len(entries)
            for name, cells in _read_part(part, entries, reading).items():
                columns.setdefault(name, [""] * before).extend(cells)
            for cells in columns.values():
                cells += [""] * (len(entries) - len(cells))
    return store_pictures(entries, [], reading, columns)


def is_parquet(entry: Entry) -> bool:
    return entry.head(5) == b"PAR1\x15"


def parts_among(entries: Sequence[Entry]) -> list[Entry]:
    return in_order([e for e in entries if e.name.lower().endswith(".parquet") or is_parquet(e)], None)


def picture_columns(file: "pq.ParquetFile") -> list[str]:
    """Judged by the first cells that are not empty."""
    import pyarrow as pa

    found = []
    for field in file.schema_arrow:
        kind = field.type
        if pa.types.is_struct(kind) and kind.get_field_index("bytes") >= 0:
            kind = kind.field("bytes").type
        if "binary" in str(kind) and not pa.types.is_nested(kind) and file.metadata.num_rows:
            batches = zip(range(10), file.iter_batches(BATCH, columns=[field.name]), strict=False)
            cells = next((own for _, batch in batches if (own := [c for c, _ in _cells(batch) if c])), [])
            if 2 * sum(looks_like_picture(cell[:HEAD_BYTES]) for cell in cells) > len(cells):
                found.append(field.name)
    return found


def contents(part: Entry, variable: str | None) -> Iterator[bytes]:
    """Each row's picture, as it was stored."""
    with _opened(part) as file:
        offered = picture_columns(file)
        yield from (cell for cell, _ in _pictures(file, variable if variable in offered else offered[0]))


def _is_zip_of_parts(upload: Upload) -> bool:
    has_parts = any(name.lower().endswith(".parquet") for name in zipped_names(upload))
    return has_parts and directory_size(upload.path)[1] <= HUGE_DIRECTORY_BYTES


@contextmanager
def _opened(part: Entry) -> Iterator["pq.ParquetFile"]:
    import pyarrow.parquet as pq

    # Buffered columns are read in turns, and each step back in a zip starts again from the top.
    buffer_size = 0 if part.is_zipped else 1 << 20
    with part.open() as stream, pq.ParquetFile(stream, pre_buffer=False, buffer_size=buffer_size) as file:
        yield file


def _cells(batch: Any) -> list[tuple[bytes, str]]:
    """Each picture, and its path if it has one."""
    cells = [cell if isinstance(cell, dict) else {"bytes": cell} for cell in batch.column(0).to_pylist()]
    return [(cell["bytes"] or b"", str(cell.get("path") or "")) for cell in cells]


def _pictures(file: "pq.ParquetFile", column: str) -> Iterator[tuple[bytes, str]]:
    for group in range(file.num_row_groups):
        for batch in file.iter_batches(BATCH, row_groups=[group], columns=[column], use_threads=False):
            yield from _cells(batch)


def _read_part(part: Entry, entries: list[Entry], reading: Reading) -> dict[str, list[str]]:
    """Add its pictures to `entries`, and return its other columns."""
    import pyarrow as pa

    spool, first = reading.scratch / "pictures", len(entries)
    errors = (*ZIP_ERRORS, pa.ArrowException, IndexError)
    with reading.refusing_damage("Parquet", errors), _opened(part) as file, spool.open("ab") as output:
        size = sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups))
        reading.check_limit("max_pictures", first + file.metadata.num_rows, "pictures")
        reading.check_unpacked(output.tell() + size)
        if not file.metadata.num_rows:
            return {}
        offered = picture_columns(file)
        column = _choose(offered, part, reading)
        columns = _other_columns(file, offered, reading)
        names = next((cells for name, cells in columns.items() if NAME_COLUMN.fullmatch(name)), None)
        for row, (content, path) in enumerate(_pictures(file, column)):
            if row % BATCH == 0:
                reading.report("Unpacking the pictures", 0.0)
            reading.check_unpacked(output.tell() + len(content))
            name = path or (names and names[row]) or f"{first + row}{suffix_of(content)}"
            entries.append(Entry(name, len(content), partial(_slice, spool, output.tell(), len(content))))
            output.write(content)
    used = [entry.name for entry in entries[first:]]
    return {name: cells for name, cells in columns.items() if cells != used}


def _choose(offered: list[str], part: Entry, reading: Reading) -> str:
    if not offered:
        raise Invalid(f"The file {quote(part.name, 100)} holds no pictures, unlike the first. Leave it out.")
    if len(offered) == 1:
        return offered[0]
    reading.choices["variable"] = offered
    if reading.options.variable not in offered:
        reading.options.variable = offered[0]
        reading.warn(
            f"Several columns hold pictures, and {quote(offered[0])} was read. The option “variable” "
            "chooses another."
        )
    return str(reading.options.variable)


def _other_columns(file: "pq.ParquetFile", pictures: list[str], reading: Reading) -> dict[str, list[str]]:
    """As the reader of tables spells them, with the names of numbered classes."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from app.readers.collection.lists import read_columns

    fields = [field for field in file.schema_arrow if field.name not in pictures]
    if not fields:
        return {}
    schema, path = pa.schema(fields, file.schema_arrow.metadata), reading.scratch / "columns"
    with pq.ParquetWriter(path, schema) as writer:
        for group in range(file.num_row_groups):
            writer.write_table(file.read_row_group(group, schema.names, use_threads=False))
    columns, warnings = read_columns(Upload(reading.name, path), ReadOptions(), reading)
    for warning in warnings:
        reading.warn(warning)
    return columns


def _slice(path: Path, start: int, size: int) -> IO[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        return io.BytesIO(file.read(size))
