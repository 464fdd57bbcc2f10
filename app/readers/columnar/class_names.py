"""Hugging Face stores a class as a number, and the classes' names in the file's metadata."""

import json
from collections.abc import Iterator

import pyarrow as pa

from app.readers.reading import Reading

NO_LABEL = -1


def class_names(schema: pa.Schema, fields: list[pa.Field], reading: Reading) -> dict[str, list[str]]:
    """For each of `fields` that holds a ClassLabel or lists of them, the names of its numbers."""
    try:
        declared = dict(_declared(json.loads(schema.metadata[b"huggingface"])["info"]["features"], ""))
    except (LookupError, TypeError, ValueError, RecursionError):
        return {}
    found = {f.name: declared[f.name] for f in fields if f.name in declared and _is_numbered(f.type)}
    if reading.like:  # A dataset that was stored with the numbers goes on with them.
        stored = dict(zip(reading.like.manifest.columns, reading.like.manifest.column_types, strict=False))
        return {column: names for column, names in found.items() if "int" not in stored.get(column, "")}
    roles = reading.options.roles or {}
    single = [f.name for f in fields if f.name in found and pa.types.is_integer(f.type)]
    # Several such columns may be a table's categories, so their names decide.
    if len(single) == 1 < len(fields) and "label" not in roles.values():
        reading.options.roles = {single[0]: "label", **roles}
    return found


def named(array: pa.Array, names: list[str]) -> pa.Array:
    def name(number: int | None) -> str | None:
        if number is None or number == NO_LABEL:
            return None
        return names[number] if 0 <= number < len(names) else str(number)

    values = array.to_pylist()
    if pa.types.is_integer(array.type):
        return pa.array(map(name, values), pa.string())
    lists = [value and [known for known in map(name, value) if known is not None] for value in values]
    return pa.array(lists, named_type(array.type))


def named_type(kind: pa.DataType) -> pa.DataType:
    return pa.string() if pa.types.is_integer(kind) else pa.list_(pa.string())


def _is_numbered(kind: pa.DataType) -> bool:
    is_list = pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    return pa.types.is_integer(kind.value_type if is_list else kind)


def _declared(feature: object, column: str) -> Iterator[tuple[str, list[str]]]:
    if isinstance(feature, list) and feature:
        yield from _declared(feature[0], column)
    elif isinstance(feature, dict):
        kind, names = feature.get("_type"), feature.get("names")
        if kind == "ClassLabel" and isinstance(names, list):
            yield column, [str(name) for name in names]
        elif isinstance(kind, str):
            yield from _declared(feature.get("feature"), column)
        else:
            for key, inner in feature.items():
                yield from _declared(inner, f"{column}.{key}" if column else key)
