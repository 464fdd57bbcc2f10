"""The little of Protocol Buffers that ONNX files need here. The field numbers are those of onnx.proto."""

from collections import defaultdict
from typing import Any

INTEGER, SIZED = 0, 2
FIXED_BYTES = {1: 8, 5: 4}


def fields(data: memoryview) -> dict[int, list[Any]]:
    """Each field's values: integers, or views of bytes, which are neither copied nor read."""
    found: dict[int, list[Any]] = defaultdict(list)
    at = 0
    while at < len(data):
        key, at = _read_integer(data, at)
        number, kind = divmod(key, 8)
        value, at = (FIXED_BYTES[kind], at) if kind in FIXED_BYTES else _read_integer(data, at)
        found[number].append(value if kind == INTEGER else data[at : at + value])
        at += 0 if kind == INTEGER else value
    return found


def message(*values: tuple[int, int | str | bytes]) -> bytes:
    """From pairs of a field's number and a value."""
    parts = []
    for number, value in values:
        if isinstance(value, int):
            parts += [_integer(8 * number + INTEGER), _integer(value)]
        else:
            content = value.encode() if isinstance(value, str) else value
            parts += [_integer(8 * number + SIZED), _integer(len(content)), content]
    return b"".join(parts)


def _read_integer(data: memoryview, at: int) -> tuple[int, int]:
    value = 0
    for place in range(10):
        byte = data[at + place]
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, at + place + 1
    raise ValueError("An integer does not end.")


def _integer(value: int) -> bytes:
    value %= 2**64
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _integer(value >> 7)
