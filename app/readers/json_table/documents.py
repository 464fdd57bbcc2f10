"""Finds the rows in a file that is one JSON object, as pandas and web services write them."""

from collections.abc import Iterable
from typing import Any

from app.errors import Invalid
from app.phrases import listing, quote
from app.readers.reading import Reading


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
    reading.check_limit("max_unpacked_bytes", 8 * len(inner) * len(document), "bytes once unpacked")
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
