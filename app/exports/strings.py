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
CACHED_BYTES = 2**18

_DIGITS = b"0123456789"
_FIRST_BYTES = bytes(range(33)) + b"=+-@\xc2\xe1\xe2\xe3\xef"  # of all that FORMULA matches


def _buffers(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each text starts and the last one ends, and the bytes of them all."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int64, len(texts) + 1, texts.offset * 8)
    data = np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]
    return starts - starts[0] if starts[0] else starts, data


def _among(data: np.ndarray, wanted: bytes) -> np.ndarray:
    """Comparing with each run of consecutive bytes is quicker than a look-up, and lets other threads run."""
    flags = np.zeros(len(data), bool)
    present = set(wanted)
    lows, highs = (sorted(byte for byte in present if byte + step not in present) for step in (-1, 1))
    for start in range(0, len(data), CACHED_BYTES):
        part, found = data[start : start + CACHED_BYTES], flags[start : start + CACHED_BYTES]
        least = part.min()  # Among numbers, this one pass rules out all separators.
        for low, high in zip(lows, highs, strict=True):
            if high >= least:
                found |= part == low if low == high else part - np.uint8(low) <= high - low
    return flags


def _holding(starts: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """A flag for each text: whether any of its bytes is `marked`."""
    flags = np.zeros(len(starts) - 1, bool)
    flags[np.searchsorted(starts, np.flatnonzero(marked), "right") - 1] = True
    return flags


def contains_any(texts: pa.Array, wanted: bytes) -> np.ndarray:
    """A flag for each text: whether any of its bytes is one of `wanted`."""
    starts, data = _buffers(texts)
    return _holding(starts, _among(data, wanted))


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


def are_formulas(texts: pa.Array) -> np.ndarray:
    """A flag for each text: whether it would run as a formula. A signed number would not."""
    starts, data = _buffers(texts)
    if not len(data):
        return np.zeros(len(texts), bool)
    flags = _among(data.take(starts[:-1], mode="clip"), _FIRST_BYTES) & (starts[1:] > starts[:-1])
    rows = np.flatnonzero(flags)
    rows = rows[~_are_plain_negatives(texts.take(rows))]
    left, flags = texts.take(rows), np.zeros(len(texts), bool)
    flags[rows] = _matches(left, FORMULA) & ~_matches(left, SIGNED_NUMBER)
    return flags


def _are_plain_negatives(texts: pa.Array) -> np.ndarray:
    """Such as -1.5. They may be half of a table, which is too many for a regular expression."""
    starts, data = _buffers(texts)
    firsts, others = starts[:-1], ~_among(data, _DIGITS + b".")
    others[firsts] = False
    begin_so = (data.take(firsts) == ord("-")) & _among(data.take(firsts + 1, mode="clip"), _DIGITS)
    return begin_so & (np.diff(starts) > 1) & ~_holding(starts, others)


def with_apostrophe(formulas: pa.Array) -> pa.Array:
    return joined("'", formulas)


def guard(texts: pa.Array) -> pa.Array:
    """Give a leading apostrophe to each text that would run as a formula."""
    return rewrite_where(texts, are_formulas(texts), with_apostrophe)


def guarded(text: str) -> str:
    return guard(pa.array([text], TEXT))[0].as_py()


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
