"""What an Arrow file's batches claim to hold. Arrow would allocate it unasked, and has no call that tells."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from app.readers.reading import Reading


@dataclass
class Flat:
    """A table in a FlatBuffer. Its fields are numbered as in Arrow's Message.fbs and File.fbs."""

    data: bytes
    at: int

    @classmethod
    def root(cls, data: bytes) -> "Flat":
        return cls(data, struct.unpack_from("<I", data)[0])

    def table(self, field: int) -> "Flat | None":
        at = self._target(field)
        return None if at is None else Flat(self.data, at)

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


def check_claims(file: pa.NativeFile, has_footer: bool, reading: Reading) -> int:
    """Refuse what is too large. Returns the number of batches."""
    total = count = 0
    for message in _listed_in_footer(file) if has_footer else pa.ipc.MessageReader.open_stream(file):
        batch = Flat.root(message.metadata.to_pybytes()).table(2)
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
        reading.check_limit("max_unpacked_bytes", total, "bytes once unpacked")
        reading.report("Checking the file", 0.0)
        count += 1
    return count


def _listed_in_footer(file: pa.NativeFile) -> Iterator[pa.Message]:
    end = file.size() - len(b"size" + b"ARROW1")
    length = struct.unpack("<I", file.read_at(4, end))[0]
    footer = Flat.root(file.read_at(length, end - length))
    for field in (2, 3):  # Dictionaries, then batches.
        for start, _, _ in footer.structs(field, "<qi4xq"):
            file.seek(start)
            yield pa.ipc.read_message(file)
