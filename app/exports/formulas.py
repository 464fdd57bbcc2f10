"""Keep a spreadsheet from running a user's text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.exports.strings import TEXT, joined, rewritten, starting

_FORMULA = r"^([\t\r]|[\s\pZ\x0b\x1c-\x1f\x{85}]*[=+\-@＝＋－＠])"
_NUMBER = "^ *[+-]([0-9][0-9., \u00a0\u202f']*|[.,][0-9]+)([eE][+-]?[0-9]+)?%? *$"
_FIRST_BYTES = bytes(range(33)) + b"=+-@\xc2\xe1\xe2\xe3\xef"  # of all that _FORMULA matches


def guard(texts: pa.Array) -> pa.Array:
    """Give a leading apostrophe to each text that would run as a formula. Signed numbers are left alone."""
    flags = starting(texts, _FIRST_BYTES)
    flags[flags] = ~_matches(texts.filter(flags), _NUMBER)
    flags[flags] = _matches(texts.filter(flags), _FORMULA)
    return rewritten(texts, flags, lambda formulas: joined("'", formulas))


def guarded(text: str) -> str:
    return guard(pa.array([text], TEXT))[0].as_py()


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
