"""Stores a table's cells as text, whatever format they came in, and undoes the escapes of LAND's exports."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.options.reading import COMPARED_ROLES, Role
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.store.rows import CELL_STARTS_FILE, CELLS_FILE

BATCH_CELLS = 1 << 19
BATCH_CHARACTERS = 1 << 23

FORMULA = r"^([\t\r]|[\s\pZ\x0b\x1c-\x1f\x{85}]*[=+\-@＝＋－＠])"
SIGNED_NUMBER = "^ *[+-]([0-9][0-9., \u00a0\u202f']*|[.,][0-9]+)([eE][+-]?[0-9]+)?%? *$"
SHEET_NAME = "Labels"  # of an exported workbook, which needs no guard


def cell_schema(width: int) -> pa.Schema:
    """The schema of stored cells. Columns are named by their positions, since the user's names may repeat."""
    return pa.schema([(str(column), pa.string()) for column in range(width)])


def write_cells(
    columns: list[str], batches: Iterable[Sequence[pa.Array]], reading: Reading, *, from_csv: bool = False
) -> TableSource:
    """Store a table. Each batch holds an array of strings, without nulls, for each column."""
    if is_export(columns):
        if from_csv:
            columns, batches = unguarded(columns), ([*map(unguard, arrays)] for arrays in batches)
        if (
            "land_source" in columns
            and "land_stamp" not in columns
            and not (reading.like or reading.may_be_empty)
        ):
            reading.warn(
                "This export has no column “land_stamp”, so a corrected guess looks like any other. "
                "A session that starts from “land_label” leaves out every row whose “land_source” is "
                "“propagated”. Empty that cell on the rows that you corrected, and upload the file again."
            )
    reading.check_limit("max_columns", len(columns), "columns")
    schema, starts = cell_schema(len(columns)), [0]
    with pa.OSFile(str(reading.folder / CELLS_FILE), "wb") as file, pa.ipc.new_file(file, schema) as writer:
        for arrays in batches:
            batch = pa.record_batch(list(arrays), schema=schema)
            if not len(batch):
                continue
            starts.append(starts[-1] + len(batch))
            reading.check_size(starts[-1], len(columns), 8)
            reading.check_unpacked(file.tell() + batch.nbytes)
            writer.write_batch(batch)
    reading.check_enough(starts[-1])
    np.save(reading.folder / CELL_STARTS_FILE, np.array(starts))
    return TableSource(columns, starts[-1])


def in_batches(rows: Iterable[list[str]], reading: Reading) -> Iterator[list[pa.Array]]:
    """Rows as batches of columns. Each batch is as wide as its longest row."""
    held: list[list[str]] = []
    width = characters = 0
    for row in rows:
        if held and (len(held) * max(width, len(row)) >= BATCH_CELLS or characters >= BATCH_CHARACTERS):
            yield _columns(held, width, reading)
            held, width, characters = [], 0, 0
        held.append(row)
        width = max(width, len(row), 1)
        characters += sum(map(len, row))
    if held:
        yield _columns(held, width, reading)


def _columns(rows: list[list[str]], width: int, reading: Reading) -> list[pa.Array]:
    padded = (row + [""] * (width - len(row)) for row in rows)
    return [pa.array(whole_characters(cells, reading), pa.string()) for cells in zip(*padded, strict=True)]


def whole_characters(texts: Sequence[str], reading: Reading) -> Sequence[str]:
    """Replace lone surrogates, which JSON can spell but UTF-8 cannot, as where an emoji was cut in two."""
    try:
        "".join(texts).encode()
    except UnicodeEncodeError:
        reading.warn("Some texts hold half of a character, such as an emoji cut in two. It became “�”.")
        return [text.encode("utf-16", "surrogatepass").decode("utf-16", "replace") for text in texts]
    return texts


def with_types(table: TableSource, types: list[str], reading: Reading) -> TableSource:
    """Record the types of a format that has them. Its fractions were written with points."""
    table.column_types = types
    if reading.options.decimal is None and any(
        name.startswith(("double", "float", "decimal")) for name in types
    ):
        reading.options.decimal = "."
    return table


def common_type(seen: set[str]) -> str:
    """The Arrow type that holds, unchanged, values of all the types seen in a column."""
    if seen and seen <= {"int64", "long"}:
        return "int64"
    for narrow, wide in (("int64", "double"), ("date32[day]", "timestamp[us]")):
        if seen == {narrow, wide}:
            return wide
    return next(iter(seen)) if len(seen) == 1 else "string"


def write_rows(
    roles: dict[str, Role], rows: Iterable[dict[str, str]], reading: Reading, kept: Sequence[str] = ()
) -> TableSource:
    """Store the rows of a reader that knows its columns' roles.

    Rows that join a dataset bring no column that it lacks, other than those compared or `kept`.
    """
    stored = [*reading.like.manifest.columns, *kept] if reading.like else roles
    roles = {name: role for name, role in roles.items() if name in stored or role in COMPARED_ROLES}
    reading.options.roles = roles | (reading.options.roles or {})
    cells = ([row.get(name, "") for name in roles] for row in rows)
    return write_cells(list(roles), in_batches(cells, reading), reading)


def is_export(columns: Sequence[str]) -> bool:
    """Whether a table with these columns is one of LAND's own exports."""
    return "land_label" in columns and not {"land_row", "land_source", "land_stamp"}.isdisjoint(columns)


def unguard(cells: pa.Array) -> pa.Array:
    """Remove the apostrophe that an export puts before a text that looks like a formula."""
    marked = pc.starts_with(cells, "'")
    if not pc.any(marked).as_py():
        return cells
    rest = pc.utf8_slice_codeunits(cells, 1)
    formula = pc.and_not(
        pc.match_substring_regex(rest, FORMULA), pc.match_substring_regex(rest, SIGNED_NUMBER)
    )
    return pc.if_else(pc.and_(marked, formula), rest, cells)


def unguarded(texts: Sequence[str]) -> list[str]:
    return unguard(pa.array(texts, pa.string())).to_pylist()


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


def numbered_names(names: list[str]) -> list[tuple[str, int]]:
    """Each name with the number of earlier columns that have it, which tells repeated names apart."""
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys
