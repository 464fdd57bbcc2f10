"""A scene's labels as a picture in the classes' colours."""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from app.exports.class_map import ClassMap
from app.services.state.labels import Labels

PALETTE, RGBA = 3, 6


def write_png(labels: Labels, raw: bool) -> Iterator[bytes]:
    """Written a strip at a time, which Pillow cannot do."""
    classes = ClassMap(labels)
    kind = PALETTE if classes.dtype.itemsize == 1 else RGBA
    header = struct.pack(">IIBBBBB", classes.width, classes.height, 8, kind, 0, 0, 0)
    yield b"\x89PNG\r\n\x1a\n" + _chunk(b"IHDR", header)
    if kind == PALETTE:
        yield _chunk(b"PLTE", classes.colours[:, :3].tobytes()) + _chunk(b"tRNS", b"\0")
    packer = zlib.compressobj(3)
    for strip in classes.strips():
        lines = strip if kind == PALETTE else classes.colours[strip].reshape(len(strip), -1)
        # Each line begins with its filter: 0, for none.
        if packed := packer.compress(np.pad(lines, ((0, 0), (1, 0))).tobytes()):
            yield _chunk(b"IDAT", packed)
    yield _chunk(b"IDAT", packer.flush()) + _chunk(b"IEND", b"")


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
