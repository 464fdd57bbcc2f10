"""Rows of a sheet as XML. Text is always an inline string, so it can never be a formula."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.exports.strings import CONTROLS, TEXT, as_bytes, each, holding, joined, rewritten
from app.exports.types import Types, is_number, restored, with_nulls
from app.exports.xlsx_parts import DATE_STYLE, TEXT_STYLE, TIME_STYLE

_UNSAFE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
DAYS_TO_1970 = 25_569
FIRST_DAY, LAST_DAY = 61, 2_958_465  # Excel miscounts before March 1900, and ends with 9999


def letters(position: int) -> str:
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def sheet_rows(columns: Sequence[pa.Array], types: Types, first: int) -> bytes:
    """`first` is the number of the first row, from 1."""
    numbers = pa.array(np.arange(first, first + len(columns[0]))).cast(TEXT)
    cells = [
        joined(f'<c r="{letters(position)}', numbers, _contents(column.cast(TEXT).fill_null(""), kind))
        for position, (column, kind) in enumerate(zip(columns, types, strict=True))
    ]
    return as_bytes(joined('<row r="', numbers, '">', *(cell.fill_null("") for cell in cells), "</row>"))


def _contents(cells: pa.Array, kind: pa.DataType | None) -> pa.Array:
    """Each cell from the end of its reference on, or null if it is empty."""
    values, attributes = _values(cells, kind)
    if values is None:
        return _texts(cells)
    typed = joined(f'"{attributes}><v>', values, "</v></c>")
    return pc.coalesce(typed, _texts(cells)) if typed.null_count else typed


def _values(cells: pa.Array, kind: pa.DataType | None) -> tuple[pa.Array | None, str]:
    """What Excel can hold exactly as something other than text, and null for the rest."""
    if kind is None:
        return None, ""
    if is_number(kind):
        if pa.types.is_floating(kind):
            return pc.if_else(pc.match_substring_regex(cells, "^-?[0-9]"), cells, None), ""
        # Excel keeps 15 digits, so a longer ID stays text.
        digits = pc.utf8_length(pc.replace_substring(pc.utf8_ltrim(cells, "-"), ".", ""))
        return pc.if_else(pc.less_equal(digits, 15), with_nulls(cells), None), ""
    if pa.types.is_boolean(kind):
        return restored(cells, kind).cast(pa.int8()).cast(TEXT), ' t="b"'
    if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None):
        moments = restored(cells, kind).to_numpy(zero_copy_only=False).astype("datetime64[ms]")
        days = (moments - np.datetime64(0, "ms")) / np.timedelta64(1, "D") + DAYS_TO_1970
        shown = pa.array(days, mask=~((days >= FIRST_DAY) & (days <= LAST_DAY))).cast(TEXT)
        return shown, f' s="{DATE_STYLE if pa.types.is_date(kind) else TIME_STYLE}"'
    return None, ""


def _texts(cells: pa.Array) -> pa.Array:
    cells = with_nulls(rewritten(cells, holding(cells, CONTROLS + b"&<>_\xef"), each(_escaped)))
    return joined(f'" s="{TEXT_STYLE}" t="inlineStr"><is><t xml:space="preserve">', cells, "</t></is></c>")


def _escaped(text: str) -> str:
    """XML cannot hold control characters. Excel writes them as _x0007_."""
    return _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text).translate(_ENTITIES)
