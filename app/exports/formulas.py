"""Keep a spreadsheet from running a user's text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.exports.strings import TEXT, joined, rewritten, starting
from app.readers.exported import FORMULA, SIGNED_NUMBER

_FIRST_BYTES = bytes(range(33)) + b"=+-@\xc2\xe1\xe2\xe3\xef"  # of all that FORMULA matches


def guard(texts: pa.Array) -> pa.Array:
    """Give a leading apostrophe to each text that would run as a formula. Signed numbers are left alone."""
    flags = starting(texts, _FIRST_BYTES)
    flags[flags] = ~_matches(texts.filter(flags), SIGNED_NUMBER)
    flags[flags] = _matches(texts.filter(flags), FORMULA)
    return rewritten(texts, flags, lambda formulas: joined("'", formulas))


def guarded(text: str) -> str:
    return guard(pa.array([text], TEXT))[0].as_py()


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
