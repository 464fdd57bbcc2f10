"""How to know one of LAND's own exports, and to take the guard against formulas off it."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

FORMULA = r"^([\t\r]|[\s\pZ\x0b\x1c-\x1f\x{85}]*[=+\-@＝＋－＠])"
SIGNED_NUMBER = "^ *[+-]([0-9][0-9., \u00a0\u202f']*|[.,][0-9]+)([eE][+-]?[0-9]+)?%? *$"
SHEET_NAME = "Labels"  # of an exported workbook, which needs no guard


def is_export(columns: Sequence[str]) -> bool:
    return "land_label" in columns and not {"land_row", "land_source", "land_stamp"}.isdisjoint(columns)


def unguard(cells: pa.Array) -> pa.Array:
    """Only an apostrophe that an export would have added comes off."""
    marked = pc.starts_with(cells, "'")
    if not pc.any(marked).as_py():
        return cells
    rest = pc.utf8_slice_codeunits(cells, 1)
    formula = pc.and_not(
        pc.match_substring_regex(rest, FORMULA), pc.match_substring_regex(rest, SIGNED_NUMBER)
    )
    return pc.if_else(pc.and_(marked, formula), rest, cells)


def unguarded(texts: Sequence[str]) -> list[str]:
    return unguard(pa.array(texts, pa.string())).to_pylist()
