"""JSON and JSON Lines: rows as objects, arrays or single values, or a table by columns."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import IO, Any

import pyarrow as pa

from app.errors import Invalid
from app.phrases import listing, quote
from app.readers.cells import common_type, in_batches, whole_characters, with_types, write_cells
from app.readers.encoding import opened_text
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.tables.json_stream import BLANKS, Number, Stream, check_depth, is_vector, json_text
from app.readers.tables.label_studio import are_tasks, as_rows

Key = tuple[str, ...]  # The way to a value through nested objects.

SHAPES: dict[type, str] = {dict: "an object", list: "an array"}
ROWS_JUDGED = 20


class Columns:
    def __init__(self, reading: Reading) -> None:
        self.places: dict[Key, int] = {}
        self.types: list[set[str]] = []
        self._reading = reading

    def cells(self, members: dict[str, Any]) -> list[str]:
        row = [""] * len(self.places)
        self._fill(row, members, ())
        return row

    def kept(self) -> dict[Key, int]:
        """A key that is an object in some rows and null in the others needs no column of its own."""
        parents = {key[:length] for key in self.places for length in range(1, len(key))}
        return {key: place for key, place in self.places.items() if self.types[place] or key not in parents}

    def _fill(self, row: list[str], members: dict[str, Any], parent: Key) -> None:
        check_depth(len(parent) + 1, self._reading)
        for name, value in members.items():
            key = (*parent, name)
            if isinstance(value, dict) and value:
                self._fill(row, value, key)
                continue
            place = self.places.setdefault(key, len(self.places))
            if place == len(self.types):
                self._reading.check_limit("max_columns", place + 1, "columns")
                self.types.append(set())
                row.append("")
            if value is not None and value != {}:
                row[place] = (
                    value if isinstance(value, str) else json_text(value, len(key) + 1, self._reading)
                )
                self.types[place].add(_type_of(value))


def _type_of(value: Any) -> str:
    if isinstance(value, Number):
        if not value.lstrip("-").isdigit():
            return "double"
        if len(value) < 16:
            return "int64"
        # Too long for a double, and perhaps for any integer type.
        return "long" if len(value) <= 20 and -(2**63) <= int(value) < 2**63 else "string"
    if isinstance(value, list):
        return "list<item: double>" if is_vector(value) else "string"
    return "bool" if isinstance(value, bool) else "string"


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
        batches = _spool(in_batches(map(columns.cells, objects), reading), columns, reading)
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


def _spool(batches: Iterable[list[pa.Array]], columns: Columns, reading: Reading) -> int:
    """Write the batches to the scratch folder and return their count.

    The last row may bring a new key, so the table's width is not known before then.
    """
    count = rows = size = 0
    for arrays in batches:
        batch = pa.record_batch(arrays, names=[str(place) for place in range(len(arrays))])
        rows, size = rows + len(batch), size + batch.nbytes
        reading.check_size(rows, len(columns.places), 8)
        reading.check_unpacked(size)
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


def rows_of(document: dict[str, Any], reading: Reading) -> Iterable[Any]:
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    if {"columns", "data"} <= lists.keys() and all(isinstance(row, list) for row in lists["data"]):
        return _split(lists, reading)
    if document and all(isinstance(value, dict) for value in document.values()):
        return _keyed(document, reading)
    lengths = set(map(len, lists.values()))
    tables = [key for key, value in lists.items() if value and isinstance(value[0], dict | list)]
    only_records = all(isinstance(lists[key][0], dict) for key in tables) and len(tables) == len(lists)
    if len(lengths) == 1 and not only_records and (len(lists) > 1 or not tables):
        _warn_of_rest(document, list(lists), reading)
        return (dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True))
    if tables:
        reading.choices["variable"] = tables
        key = reading.options.variable or max(tables, key=lambda key: len(lists[key]))
        if key not in tables:
            raise Invalid(
                f"{reading.title} has no list {quote(key)}. Choose from {listing([*map(quote, tables)])}."
            )
        if reading.options.variable is None:
            _warn_of_rest(
                document,
                [key],
                reading,
                " Set the option “variable” to read another list." * (len(tables) > 1),
            )
        reading.options.variable = key
        return lists[key]
    if len(lengths) > 1:
        counts = listing([f"{quote(key)} has {len(value):,}" for key, value in lists.items()])
        raise Invalid(f"{reading.title} has columns of different lengths: {counts}. Make them equal.")
    return [document]


def _warn_of_rest(document: dict[str, Any], used: list[str], reading: Reading, advice: str = "") -> None:
    if rest := [quote(key) for key in document if key not in used]:
        reading.warn(f"The rows came from {listing([*map(quote, used)])}, without {listing(rest)}.{advice}")


def _counts_rows(keys: Iterable[Any]) -> bool:
    return all(key == str(position) for position, key in enumerate(keys))


def _split(lists: dict[str, list[Any]], reading: Reading) -> Iterable[Any]:
    """pandas' `orient="split"`."""
    names, rows, index = lists["columns"], lists["data"], lists.get("index", [])
    reading.options.header = True
    if len(index) != len(rows) or _counts_rows(index):
        return [names, *rows]
    return [["index", *names], *([key, *row] for key, row in zip(index, rows, strict=True))]


def _keyed(document: dict[str, dict[str, Any]], reading: Reading) -> Iterable[Any]:
    """Columns that map each row's key to a value, or rows by their keys."""
    inner = list(dict.fromkeys(key for members in document.values() for key in members))
    reading.check_unpacked(8 * len(inner) * len(document))
    inner_digits, outer_digits = (all(key.isdigit() for key in keys) for keys in (inner, document))
    by_column = inner_digits
    if inner_digits == outer_digits:
        by_column = len(inner) > len(document)
        reading.warn(
            f"The outer keys, such as {quote(next(iter(document)))}, were read as "
            f"{'columns' if by_column else 'rows'}. If that is wrong, save the table as a list of objects."
        )
    keys = inner if by_column else list(document)
    rows = (
        ({name: cells.get(key) for name, cells in document.items()} for key in keys)
        if by_column
        else document.values()
    )
    if _counts_rows(keys):
        return rows
    name = "index"
    while name in (document if by_column else inner):
        name += "_"
    return ({name: key} | row for key, row in zip(keys, rows, strict=True))
