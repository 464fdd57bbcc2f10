"""Arrow's IPC file, which is also Feather, and its stream, in which Hugging Face keeps datasets."""

import struct
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa

from app.errors import Invalid
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.tables.columnar import ARROW_ERRORS, write_table

END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"


def read(reading: Reading) -> TableSource:
    # Not mapped, since Windows could not then remove the file.
    with reading.refusing_damage("Arrow", ARROW_ERRORS), pa.OSFile(str(reading.path)) as file:
        with reading.refusing_damage("Arrow", (struct.error, EOFError)):
            schema, batches = _opened(file, reading)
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
        _check_sizes(file, True, reading)
        count = reader.num_record_batches
        return reader.schema, _reported(map(reader.get_batch, range(count)), count, reading)
    messages = _check_sizes(file, False, reading)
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


@dataclass
class FlatBuffer:
    """A table in a FlatBuffer. Its fields are numbered as in Arrow's Message.fbs and File.fbs."""

    data: bytes
    at: int

    @classmethod
    def root(cls, data: bytes) -> "FlatBuffer":
        return cls(data, struct.unpack_from("<I", data)[0])

    def table(self, field: int) -> "FlatBuffer | None":
        at = self._target(field)
        return None if at is None else FlatBuffer(self.data, at)

    def structs(self, field: int, layout: str) -> Iterator[tuple[int, ...]]:
        if (at := self._target(field)) is not None:
            size = struct.unpack_from("<I", self.data, at)[0] * struct.calcsize(layout)
            yield from struct.iter_unpack(layout, self.data[at + 4 : at + 4 + size])

    def _target(self, field: int) -> int | None:
        index = self.at - struct.unpack_from("<i", self.data, self.at)[0]
        if 4 + 2 * field >= struct.unpack_from("<H", self.data, index)[0]:
            return None
        offset = struct.unpack_from("<H", self.data, index + 4 + 2 * field)[0]
        return self.at + offset + struct.unpack_from("<I", self.data, self.at + offset)[0] if offset else None


def _check_sizes(file: pa.NativeFile, has_footer: bool, reading: Reading) -> int:
    """Refuse a file whose batches declare too much data, and return the number of batches.

    Arrow would allocate what they declare without asking, and has no call that tells the sizes first.
    """
    total = count = 0
    for message in _listed_in_footer(file) if has_footer else pa.ipc.MessageReader.open_stream(file):
        batch = FlatBuffer.root(message.metadata.to_pybytes()).table(2)
        if batch and message.type == "dictionary":
            batch = batch.table(1)
        if not batch or message.type == "schema":
            continue
        size = message.body.size if message.body else 0
        if size and batch.table(3):  # Compressed: each buffer begins with its full length.
            starts = [start for start, length in batch.structs(2, "<qq") if length]
            size = sum(max(struct.unpack_from("<q", message.body, start)[0], 0) for start in starts)
            reading.check_limit("max_loaded_bytes", size, "bytes in one batch of rows")
        total += max(size, sum(abs(values) for values, _ in batch.structs(1, "<qq")))
        reading.check_unpacked(total)
        reading.report("Checking the file", 0.0)
        count += 1
    return count


def _listed_in_footer(file: pa.NativeFile) -> Iterator[pa.Message]:
    end = file.size() - len(b"size" + b"ARROW1")
    length = struct.unpack("<I", file.read_at(4, end))[0]
    footer = FlatBuffer.root(file.read_at(length, end - length))
    for field in (2, 3):  # Dictionaries, then batches.
        for start, _, _ in footer.structs(field, "<qi4xq"):
            file.seek(start)
            yield pa.ipc.read_message(file)
