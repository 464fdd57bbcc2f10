"""Parquet tables, a batch at a time."""

import json
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from app.errors import Invalid
from app.phrases import quote
from app.readers.cells import BATCH_CELLS, BATCH_CHARACTERS, with_types, write_cells
from app.readers.reading import Reading
from app.readers.source import TableSource

JSON_SPELLINGS = {"nan": "NaN", "inf": "Infinity"}


def read(reading: Reading) -> TableSource:
    try:
        metadata = pq.read_metadata(reading.path)
        batch_rows = _check_claims(metadata, reading)
        schema = metadata.schema.to_arrow_schema()
        # As dictionaries, repeated strings can be measured before they are spelt out.
        strings = [field.name for field in schema if _is_string(field.type) or _is_binary(field.type)]
        with pq.ParquetFile(
            reading.path, read_dictionary=strings, pre_buffer=False, buffer_size=1 << 16
        ) as file:
            fields = [leaf for field in schema for leaf in _leaf_fields(field)]
            names = [field.name for field in fields]
            table = write_cells(names, _batches(file, batch_rows, names, reading), reading)
    except (pa.ArrowException, UnicodeError, OverflowError):
        raise reading.damaged("Parquet") from None
    except OSError as error:
        if error.errno is None:  # Arrow's word for bad bytes; a full disk has a number.
            raise reading.damaged("Parquet") from None
        raise
    return with_types(table, [_type_name(field.type) for field in fields], reading)


def _check_claims(metadata: pq.FileMetaData, reading: Reading) -> int:
    """Refuse what the footer says is too large. Returns how many rows to take at a time."""
    if not metadata.num_columns:
        raise Invalid(f"{reading.title} has no columns. Save the table again.")
    reading.check_size(metadata.num_rows, metadata.num_columns, 8)
    reading.check_enough(metadata.num_rows)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    values = sum(group.column(j).num_values for group in groups for j in range(group.num_columns))
    size = sum(group.total_byte_size for group in groups)
    reading.check_limit("max_unpacked_bytes", max(size, 4 * values), "bytes once unpacked")
    reading.check_limit("max_columns", values // metadata.num_rows, "columns")
    batches = max(values / BATCH_CELLS, size / BATCH_CHARACTERS, 1)
    return max(1, int(metadata.num_rows / batches))


def _batches(file: pq.ParquetFile, rows: int, names: list[str], reading: Reading) -> Iterator[list[pa.Array]]:
    done = 0
    for group in range(file.num_row_groups):
        for batch in file.iter_batches(rows, row_groups=[group], use_threads=False):
            batch.validate(full=True)
            arrays = [leaf for column in batch.columns for leaf in _leaf_arrays(column)]
            size = sum(map(_spelt_bytes, arrays))
            reading.check_limit("max_unpacked_bytes", size, "bytes once unpacked")
            step = max(1, len(batch) * BATCH_CHARACTERS // max(size, 1))
            for start in range(0, len(batch), step):
                yield [
                    _as_text(array[start : start + step], name, reading).fill_null("")
                    for array, name in zip(arrays, names, strict=True)
                ]
            done += len(batch)
            reading.report("Reading the file", 0.5 * min(done / file.metadata.num_rows, 1))


def _leaf_fields(field: pa.Field) -> list[pa.Field]:
    if not pa.types.is_struct(field.type):
        return [field]
    return [leaf for child in field.flatten() for leaf in _leaf_fields(child)]


def _leaf_arrays(array: pa.Array) -> list[pa.Array]:
    if not pa.types.is_struct(array.type):
        return [array]
    return [leaf for child in array.flatten() for leaf in _leaf_arrays(child)]


def _spelt_bytes(array: pa.Array) -> int:
    if pa.types.is_dictionary(array.type) and (_is_string(kind := array.type.value_type) or _is_binary(kind)):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    return array.nbytes


def _is_string(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def _is_binary(kind: pa.DataType) -> bool:
    return pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_fixed_size_binary(kind)


def _type_name(kind: pa.DataType) -> str:
    if pa.types.is_dictionary(kind):
        return _type_name(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):
        return _type_name(kind.storage_type)
    return "string" if _is_binary(kind) else str(kind)


def _as_text(array: pa.Array, name: str, reading: Reading) -> pa.Array:
    kind = array.type
    if pa.types.is_dictionary(kind):
        return _as_text(array.dictionary_decode(), name, reading)
    if isinstance(kind, pa.UuidType):
        return pa.array([value and str(value) for value in array.to_pylist()], pa.string())
    if isinstance(kind, pa.BaseExtensionType):
        return _as_text(array.storage, name, reading)
    if _is_binary(kind):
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
