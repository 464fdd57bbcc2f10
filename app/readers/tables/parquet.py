"""Parquet tables, a batch at a time."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from app.errors import Invalid
from app.readers.cells import BATCH_CELLS, BATCH_CHARACTERS
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.tables.columnar import ARROW_ERRORS, holds_bytes, write_table

FEWEST_BATCH_ROWS = 256


def read(reading: Reading) -> TableSource:
    with reading.refusing_damage("Parquet", ARROW_ERRORS):
        metadata = pq.read_metadata(reading.path)
        batch_rows = _check_sizes(metadata, reading)
        # Hugging Face's notes are in the footer, which to_arrow_schema() does not always pass on.
        schema = metadata.schema.to_arrow_schema()
        schema = schema.with_metadata((metadata.metadata or {}) | (schema.metadata or {}))
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        chunks = (group.column(at) for group in groups for at in range(group.num_columns))
        deltas = [chunk for chunk in chunks if any(map(_is_delta_of_bytes, chunk.encodings))]
        # As dictionaries, repeated strings can be measured before they are spelt out. Arrow cannot read
        # deltas that way, and each may repeat most of its chunk, so fewer of those are taken at a time.
        plain = {chunk.path_in_schema for chunk in deltas}
        strings = [field.name for field in schema if holds_bytes(field.type) and field.name not in plain]
        largest = max((chunk.total_uncompressed_size for chunk in deltas), default=1)
        batch_rows = min(
            batch_rows, max(FEWEST_BATCH_ROWS, reading.limits.max_loaded_bytes // max(largest, 1))
        )
        with pq.ParquetFile(
            reading.path, read_dictionary=strings, pre_buffer=False, buffer_size=1 << 16
        ) as file:
            return write_table(schema, _batches(file, batch_rows, reading), reading)


def _is_delta_of_bytes(encoding: str) -> bool:
    return encoding in ("DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY")


def _check_sizes(metadata: pq.FileMetaData, reading: Reading) -> int:
    """Refuse what the footer says is too large. Returns how many rows to take at a time."""
    if not metadata.num_columns:
        raise Invalid(f"{reading.title} has no columns. Save the table again.")
    reading.check_size(metadata.num_rows, metadata.num_columns, 8)
    reading.check_enough(metadata.num_rows)
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    values = sum(group.column(j).num_values for group in groups for j in range(group.num_columns))
    size = sum(group.total_byte_size for group in groups)
    reading.check_unpacked(max(size, 4 * values))
    reading.check_limit("max_columns", values // max(metadata.num_rows, 1), "columns")
    batches = max(values / BATCH_CELLS, size / BATCH_CHARACTERS, 1)
    return max(1, int(metadata.num_rows / batches))


def _batches(file: pq.ParquetFile, rows: int, reading: Reading) -> Iterator[pa.RecordBatch]:
    done = 0
    for group in range(file.num_row_groups):
        for batch in file.iter_batches(rows, row_groups=[group], use_threads=False):
            yield batch
            done += len(batch)
            reading.report("Reading the file", 0.5 * min(done / max(file.metadata.num_rows, 1), 1))
