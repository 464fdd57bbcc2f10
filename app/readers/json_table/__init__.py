"""JSON and JSON Lines: rows as objects, arrays or single values, or a table by columns."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO, Any

import pyarrow as pa

from app.errors import Invalid
from app.phrases import quote
from app.readers.cells import common_type, in_batches, whole_characters, with_types, write_cells
from app.readers.delimited.encoding import opened_text
from app.readers.json_table.columns import Columns
from app.readers.json_table.documents import rows_of
from app.readers.json_table.label_studio import are_tasks, as_rows
from app.readers.json_table.values import BLANKS, Stream, json_text
from app.readers.reading import Reading
from app.readers.source import TableSource

SHAPES: dict[type, str] = {dict: "an object", list: "an array"}
ROWS_JUDGED = 20


def read(reading: Reading) -> TableSource:
    columns = Columns(reading)
    with opened_text(reading) as file:
        rows = iter(_rows(file, reading))
        head = list(islice(rows, ROWS_JUDGED))
        reading.check_enough(len(head))
        names = _header(head, reading) if isinstance(head[0], list) else None
        objects = _as_objects(chain(head[1:] if names else head, rows))
        if head and are_tasks(head, reading):
            objects = as_rows(objects, reading)
        batches = _set_aside(in_batches(map(columns.cells, objects), reading), columns, reading)
    kept = columns.kept()
    if not kept:
        raise Invalid(f"{reading.title} has only empty rows. Check that it was saved, and upload it again.")
    if isinstance(head[0], list):
        named = names or []
        titles = [
            ".".join([named[j] if (j := int(k[0])) < len(named) else f"column_{j + 1}", *k[1:]]) for k in kept
        ]
    else:
        titles = [".".join(key) for key in kept]
    places = list(kept.values())
    table = write_cells(list(whole_characters(titles, reading)), _widened(batches, places, reading), reading)
    return with_types(table, [common_type(columns.types[place]) for place in places], reading)


def _rows(file: IO[str], reading: Reading) -> Iterable[Any]:
    arrays_by_line = _has_an_array_a_line(file, reading)
    file.seek(0)
    stream = Stream(file, reading)
    if stream.peek() == "[" and not arrays_by_line:
        return stream.elements()
    first = stream.value()
    if isinstance(first, dict) and not stream.peek():
        return rows_of(first, reading)
    return chain([first], stream.sequence())


def _has_an_array_a_line(file: IO[str], reading: Reading) -> bool:
    lines = iter(lambda: file.readline(reading.limits.max_line_characters), "")
    line = next((line.strip() for line in lines if not BLANKS.fullmatch(line)), "")
    if not (line.startswith("[") and line.endswith("]") and file.read(4096).lstrip().startswith("[")):
        return False
    try:
        json.loads(line, parse_int=str)
    except (ValueError, RecursionError):
        return False
    return True


def _header(head: list[Any], reading: Reading) -> list[str] | None:
    """The names in the first of several arrays, if it holds names."""
    options = reading.options
    if options.header is None:
        options.header = all(type(cell) is str for cell in head[0])
        if options.header and all(type(cell) is str for row in head if isinstance(row, list) for cell in row):
            reading.warn(
                f"The first row, from {quote(' '.join(head[0]))}, was read as the header. "
                "If it is data, set the option “header” to false."
            )
    if not options.header:
        return None
    return [cell if isinstance(cell, str) else json_text(cell, 2, reading) for cell in head[0]]


def _as_objects(rows: Iterable[Any]) -> Iterator[dict[str, Any]]:
    expected = None
    for number, row in enumerate(rows):
        shape = SHAPES.get(type(row), "a single value")
        expected = expected or shape
        if row is None:
            yield {}
        elif shape != expected:
            raise Invalid(
                f"Row {number:,} (counting from 0) is {shape}, but the first is {expected}. Make them alike."
            )
        elif isinstance(row, list):
            yield {str(position): cell for position, cell in enumerate(row)}
        else:
            yield row if isinstance(row, dict) else {"text" if type(row) is str else "value": row}


def _set_aside(batches: Iterable[list[pa.Array]], columns: Columns, reading: Reading) -> int:
    """The last row may bring a new key, so batches wait on disk until the width is known."""
    count = rows = size = 0
    for arrays in batches:
        batch = pa.record_batch(arrays, names=[str(place) for place in range(len(arrays))])
        rows, size = rows + len(batch), size + batch.nbytes
        reading.check_size(rows, len(columns.places), 8)
        reading.check_limit("max_unpacked_bytes", size, "bytes once unpacked")
        with pa.ipc.new_stream(str(reading.scratch / f"batch-{count}"), batch.schema) as writer:
            writer.write_batch(batch)
        count += 1
    return count


def _widened(batches: int, places: list[int], reading: Reading) -> Iterator[list[pa.Array]]:
    for index in range(batches):
        path = reading.scratch / f"batch-{index}"
        batch = pa.ipc.open_stream(path.read_bytes()).read_next_batch()
        path.unlink()
        blank = pa.repeat("", len(batch))
        yield [batch.column(place) if place < batch.num_columns else blank for place in places]
