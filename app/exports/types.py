"""Give cells back the types that they had in the user's file. A CSV file has none: its cells stay text."""

import json
import re
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from app.exports.strings import TEXT
from app.store.rows import NUMBERS_AND_GAPS, Manifest

Types = list[pa.DataType | None]  # None for text as typed
_NESTED = re.compile(r"(?:large_|fixed_size_)?list<[^:]*: (.*?)(?: not null)?>(?:\[(\d+)\])?|struct<(.*)>")


def column_types(manifest: Manifest, gaps: pa.DataType | None = None) -> Types:
    """Each column's Arrow type.

    `gaps` is the type for numbers with "NA" among them, if the format has one.
    """
    parsed = {name: _parse(name) for name in set(manifest.column_types)} | {NUMBERS_AND_GAPS: gaps}
    return [parsed[name] for name in manifest.column_types] or [None] * len(manifest.columns)


def holds_json(type_name: str) -> bool:
    return type_name.startswith(("list<", "large_list<", "fixed_size_list<", "struct<"))


def is_number(kind: pa.DataType | None) -> bool:
    return kind is not None and (
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def with_nulls(cells: pa.Array) -> pa.Array:
    return pc.if_else(pc.equal(cells, ""), None, cells)


def cast_cells(cells: pa.Array, kind: pa.DataType | None) -> pa.Array:
    """The cells cast back to the type `kind`. Empty cells become null."""
    if kind is None:
        return cells
    if pa.types.is_nested(kind):
        return pa.array([json.loads(cell) if cell else None for cell in cells.to_pylist()], kind)
    cells = with_nulls(cells)
    return (cells.cast(pa.int64()) if pa.types.is_duration(kind) else cells).cast(kind)


def _parse(name: str) -> pa.DataType | None:
    """The type whose `str` is `name`, if text can be turned back into it."""
    if found := re.fullmatch(r"dictionary<values=(.*), indices=.*>", name):
        return _parse(found[1])
    if found := re.fullmatch(r"timestamp\[(\w+), tz=(.*)\]", name):
        return pa.timestamp(found[1], found[2])
    if found := re.fullmatch(r"decimal\d+\((\d+), (\d+)\)", name):
        return (pa.decimal128 if int(found[1]) <= 38 else pa.decimal256)(int(found[1]), int(found[2]))
    if found := _NESTED.fullmatch(name):
        return _struct(found[3]) if found[3] is not None else _list(found[1], int(found[2] or -1))
    if "binary" not in name:  # bytes are kept in a printable form
        with suppress(ValueError, pa.ArrowNotImplementedError):
            return cast_cells(pa.array([""], TEXT), pa.type_for_alias(name)).type
    return None


def _inner(name: str) -> pa.DataType | None:
    """Within a list or struct, only what JSON holds exactly."""
    kind = _parse(name)
    return None if kind is None or pa.types.is_temporal(kind) or pa.types.is_decimal(kind) else kind


def _list(item: str, length: int) -> pa.DataType | None:
    kind = _inner(item)
    return None if kind is None else pa.list_(kind, length)


def _struct(text: str) -> pa.DataType | None:
    fields, pending = [], ""
    for part in text.split(", "):
        pending += part
        if pending.count("<") != pending.count(">"):
            pending += ", "
            continue
        name, _, type_name = pending.partition(": ")
        if (kind := _inner(type_name.removesuffix(" not null"))) is None:
            return None
        fields.append((name, kind))
        pending = ""
    return None if pending else pa.struct(fields)
