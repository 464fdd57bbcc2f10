"""Turns cells such as [0.1, 0.2] into the rows of a matrix."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.numbers import parse

ITEM = r"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|null|none|-?inf(?:inity)?)"
LIST = rf"(?i)^\s*\[\s*{ITEM}(?:[,\s]+{ITEM})*\s*\]\s*$"


def list_lengths(cells: pa.Array) -> np.ndarray:
    """0 where a cell is no list of numbers."""
    return pc.list_value_length(_split(cells)).fill_null(0).to_numpy()


def parse_lists(cells: pa.Array, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The matrix, with NaN in the rows that are not lists of `width` numbers; and each cell's length."""
    lists = _split(cells)
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    matrix = np.full((len(cells), width), np.nan)
    if (fitting := lengths == width).any():
        matrix[fitting] = parse(lists.filter(fitting).flatten(), ".").numbers.reshape(-1, width)
    return matrix, lengths


def _split(cells: pa.Array) -> pa.Array:
    cells = pc.if_else(pc.match_substring_regex(cells, LIST), cells, pa.scalar(None, cells.type))
    return pc.ascii_split_whitespace(pc.ascii_trim(pc.replace_substring(cells, ",", " "), "[] \t\r\n"))
