"""Quick escaping of Arrow strings, and the guard that keeps a spreadsheet from running them as formulas.

The bytes are searched first, so that only the few cells that need a change are rewritten.
"""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.readers.cells import FORMULA, SIGNED_NUMBER

TEXT = pa.large_string()
CONTROLS = bytes(range(32))

_FIRST_BYTES = bytes(range(33)) + b"=+-@\xc2\xe1\xe2\xe3\xef"  # of all that FORMULA matches


def _buffers(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each text starts and the last one ends, and the bytes of them all."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int64, len(texts) + 1, texts.offset * 8)
    return starts - starts[0], np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]


def _among(data: np.ndarray, wanted: bytes) -> np.ndarray:
    return np.frombuffer(data.tobytes().translate(bytes(byte in wanted for byte in range(256))), bool)


def contains_any(texts: pa.Array, wanted: bytes) -> np.ndarray:
    """A flag for each text: whether any of its bytes is one of `wanted`."""
    starts, data = _buffers(texts)
    flags = np.zeros(len(texts), bool)
    flags[np.searchsorted(starts, np.flatnonzero(_among(data, wanted)), "right") - 1] = True
    return flags


def starts_with_any(texts: pa.Array, wanted: bytes) -> np.ndarray:
    """A flag for each text: whether its first byte is one of `wanted`."""
    starts, data = _buffers(texts)
    flags = np.diff(starts) > 0
    flags[flags] = _among(data[starts[:-1][flags]], wanted)
    return flags


def rewrite_where(texts: pa.Array, flags: np.ndarray, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """The texts, with `change` applied to those that are flagged."""
    if not flags.any():
        return texts
    return pc.replace_with_mask(texts, pa.array(flags), change(texts.filter(flags)))


def elementwise(change: Callable[[str], str]) -> Callable[[pa.Array], pa.Array]:
    """Turn a function of one text into a function of an array of texts."""
    return lambda texts: pa.array(map(change, texts.to_pylist()), TEXT)


def joined(*parts: pa.Array | str) -> pa.Array:
    """The parts end to end, row by row. A null in any part makes a null."""
    return pc.binary_join_element_wise(
        *(pa.scalar(part, TEXT) if isinstance(part, str) else part for part in (*parts, ""))
    )


def as_bytes(texts: pa.Array) -> bytes:
    return _buffers(texts)[1].tobytes()


def guard(texts: pa.Array) -> pa.Array:
    """Give a leading apostrophe to each text that would run as a formula. Signed numbers are left alone."""
    flags = starts_with_any(texts, _FIRST_BYTES)
    flags[flags] = ~_matches(texts.filter(flags), SIGNED_NUMBER)
    flags[flags] = _matches(texts.filter(flags), FORMULA)
    return rewrite_where(texts, flags, lambda formulas: joined("'", formulas))


def guarded(text: str) -> str:
    return guard(pa.array([text], TEXT))[0].as_py()


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
