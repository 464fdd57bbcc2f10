"""Arrow's IPC file, which is also Feather, and its stream, in which Hugging Face keeps datasets."""

import struct
import warnings
from collections.abc import Iterable, Iterator

import pyarrow as pa

from app.errors import Invalid
from app.readers.columnar.claims import check_claims
from app.readers.columnar.table import refusing_bad_bytes, write_table
from app.readers.reading import Reading
from app.readers.source import TableSource

END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


def read(reading: Reading) -> TableSource:
    # Not mapped, since Windows could not then remove the file.
    with refusing_bad_bytes(reading, "Arrow"), pa.OSFile(str(reading.path)) as file:
        try:
            schema, batches = _opened(file, reading)
        except (struct.error, EOFError):
            raise reading.damaged("Arrow") from None
        if not len(schema):
            raise Invalid(f"{reading.title} has no columns. Save the table again.")
        return write_table(schema, batches, reading)


def _opened(file: pa.NativeFile, reading: Reading) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
    start = file.read(4)
    file.seek(0)
    if start == b"FEA1":
        return _first_feather(file, reading)
    options = pa.ipc.IpcReadOptions(use_threads=False)
    if start == b"ARRO":
        reader = pa.ipc.open_file(file, options=options)
        check_claims(file, True, reading)
        count = reader.num_record_batches
        return reader.schema, _reported(map(reader.get_batch, range(count)), count, reading)
    messages = check_claims(file, False, reading)
    if file.read_at(len(END_OF_STREAM), file.size() - len(END_OF_STREAM)) != END_OF_STREAM:
        reading.warn("The Arrow stream lacks its closing mark, so it may have been cut short.")
    file.seek(0)
    stream = pa.ipc.open_stream(file, options=options)
    return stream.schema, _reported(stream, messages, reading)


def _first_feather(file: pa.NativeFile, reading: Reading) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
    """Version 1, as R's package `feather` writes it: one batch, never compressed."""
    from pyarrow import feather

    reading.check_limit("max_loaded_bytes", file.size(), "bytes in one batch of rows")
    with warnings.catch_warnings(action="ignore"):  # That the version is deprecated.
        table = feather.read_table(file, use_threads=False)
    return table.schema, table.to_batches()


def _reported(batches: Iterable[pa.RecordBatch], count: int, reading: Reading) -> Iterator[pa.RecordBatch]:
    for done, batch in enumerate(batches, 1):
        yield batch
        reading.report("Reading the file", 0.5 * min(done / max(count, 1), 1))
