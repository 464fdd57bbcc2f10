"""Stores the typed columns of Parquet and Arrow files as cells, with the names of Hugging Face's classes."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.phrases import quote
from app.readers.cells import BATCH_CELLS, BATCH_CHARACTERS, with_types, write_cells
from app.readers.reading import Reading
from app.readers.source import TableSource

ARROW_ERRORS = (pa.ArrowException, UnicodeError, OverflowError)  # What Arrow raises for a damaged file.
JSON_SPELLINGS = {"nan": "NaN", "inf": "Infinity"}

NO_LABEL = -1


def write_table(schema: pa.Schema, batches: Iterable[pa.RecordBatch], reading: Reading) -> TableSource:
    fields = [leaf for field in schema for leaf in _leaf_fields(field)]
    names, classes = [field.name for field in fields], class_names(schema, fields, reading)
    table = write_cells(names, _cells(batches, names, classes, reading), reading)
    kinds = [named_type(field.type) if field.name in classes else field.type for field in fields]
    return with_types(table, [*map(_type_name, kinds)], reading)


def _cells(
    batches: Iterable[pa.RecordBatch], names: list[str], classes: dict[str, list[str]], reading: Reading
) -> Iterator[list[pa.Array]]:
    def spelt(array: pa.Array, name: str) -> pa.Array:
        return _as_text(named(array, classes[name]) if name in classes else array, name, reading).fill_null(
            ""
        )

    for batch in batches:
        reading.check_size(len(batch), len(names), 8)
        batch.validate(full=True)
        arrays = [leaf for column in batch.columns for leaf in _leaf_arrays(column)]
        size = sum(map(_text_bytes, arrays))
        reading.check_unpacked(size)
        step = max(1, min(len(batch) * BATCH_CHARACTERS // max(size, 1), BATCH_CELLS))
        for start in range(0, len(batch), step):
            yield [
                spelt(array[start : start + step], name) for array, name in zip(arrays, names, strict=True)
            ]


def _leaf_fields(field: pa.Field) -> list[pa.Field]:
    if not pa.types.is_struct(field.type):
        return [field]
    return [leaf for child in field.flatten() for leaf in _leaf_fields(child)]


def _leaf_arrays(array: pa.Array) -> list[pa.Array]:
    if not pa.types.is_struct(array.type):
        return [array]
    return [leaf for child in array.flatten() for leaf in _leaf_arrays(child)]


def _text_bytes(array: pa.Array) -> int:
    if pa.types.is_dictionary(array.type) and holds_bytes(array.type.value_type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_run_end_encoded(array.type):
        return len(array) * array.values.nbytes // max(len(array.values), 1)
    if _is_view(array.type) and len(array):  # Many views may share their bytes. Each starts with its length.
        lengths = np.frombuffer(array.buffers()[1], "<u4", 4 * len(array), 16 * array.offset)[::4]
        return int(lengths[array.is_valid().to_numpy(zero_copy_only=False)].sum(dtype=np.int64))
    return array.nbytes


def holds_bytes(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or _is_binary(kind)


def _is_view(kind: pa.DataType) -> bool:
    return pa.types.is_string_view(kind) or pa.types.is_binary_view(kind)


def _is_binary(kind: pa.DataType) -> bool:
    return pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_fixed_size_binary(kind)


def _type_name(kind: pa.DataType) -> str:
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return _type_name(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):
        return _type_name(kind.storage_type)
    return "string" if _is_binary(kind) or _is_view(kind) else str(kind).replace("string_view", "string")


def _as_text(array: pa.Array, name: str, reading: Reading) -> pa.Array:
    kind = array.type
    if pa.types.is_dictionary(kind):
        values = array.dictionary
        plain = values.cast(pa.large_binary()) if _is_view(values.type) else values  # Views have no take().
        return _as_text(plain.take(array.indices), name, reading)
    if pa.types.is_run_end_encoded(kind):
        return _as_text(pc.run_end_decode(array), name, reading)
    if isinstance(kind, pa.UuidType):
        return pa.array([value and str(value) for value in array.to_pylist()], pa.string())
    if isinstance(kind, pa.BaseExtensionType):
        return _as_text(array.storage, name, reading)
    if _is_binary(kind) or _is_view(kind):
        try:
            return array.cast(pa.string())
        except pa.ArrowInvalid:
            reading.warn(f"The column {quote(name)} holds bytes that are not text. They became hexadecimal.")
            return pa.array([value.hex() if value else "" for value in array.to_pylist()], pa.string())
    if not pa.types.is_nested(kind):
        return array.cast(pa.string())
    item = getattr(kind, "value_type", pa.null())
    if pa.types.is_floating(item) or pa.types.is_integer(item):
        joined = pc.binary_join(array.cast(pa.list_(pa.string())), ",")
        if joined.null_count == array.null_count:  # A null inside a list would make its whole cell null.
            for ours, theirs in JSON_SPELLINGS.items():
                joined = pc.replace_substring(joined, ours, theirs)
            return pc.binary_join_element_wise("[", joined, "]", "")
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=str).encode
    return pa.array(["" if value is None else encode(value) for value in array.to_pylist()], pa.string())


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
