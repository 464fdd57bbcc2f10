"""The rows whose cells hold some words, best first."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.rows import Rows
from app.services.search.words import Words

STEP = 65_536  # rows
MOST_RANKED = 2000  # rows; once so many hold the words, the rest are only looked through for an equal cell
_EDGE = r"[^\pL\pN]"


def rows_holding(
    rows: Rows, words: Words, typed: str, within: Sequence[int], exact: Sequence[int]
) -> list[int]:
    """Those with a cell in `exact` that is just what was typed, then those with every word `within`."""
    size = rows.manifest.rows
    columns = rows.cell_columns(0, size)
    equal = _rows_equal([columns[position] for position in exact], typed)
    searched, patterns = [columns[position] for position in within], words.patterns
    found: list[int] = []
    scores: list[float] = []
    for start in range(0, size if searched and patterns else 0, STEP):
        part = [column.slice(start, STEP) for column in searched]
        held = _holding(part, patterns)[: MOST_RANKED - len(found)]
        if len(held):
            found += (start + held).tolist()
            scores += _scores([column.take(held) for column in part], words).tolist()
        if len(found) == MOST_RANKED:
            break
    ranked = [found[place] for place in np.argsort(np.negative(scores), kind="stable")]
    return list(dict.fromkeys(equal + ranked))


def _rows_equal(columns: list[pa.ChunkedArray], typed: str) -> list[int]:
    found: set[int] = set()
    for column in columns:
        found.update(np.flatnonzero(pc.equal(column, typed).to_numpy())[:MOST_RANKED].tolist())
    return sorted(found)[:MOST_RANKED]


def _holding(columns: list[pa.ChunkedArray], patterns: list[str]) -> np.ndarray:
    """The positions at which each pattern is in one column or another."""
    left = np.arange(len(columns[0]))
    for pattern in patterns:
        holds = _in_any(columns, pattern)
        left = left[holds]
        if not len(left):
            break
        columns = [column.filter(holds) for column in columns]
    return left


def _in_any(columns: list[pa.ChunkedArray], pattern: str) -> np.ndarray:
    holds = np.zeros(len(columns[0]), bool)
    # Starting a match costs more than running it over a short cell, so each piece is first tried as one text.
    pieces = [(chunk, start) for column in columns for chunk, start in _chunks(column)]
    joined = pa.chunked_array([_as_one(chunk) for chunk, _ in pieces], pa.string())
    hopeful = [pieces[at] for at in np.flatnonzero(pc.match_substring_regex(joined, pattern).to_numpy())]
    cells = pa.chunked_array([chunk for chunk, _ in hopeful], pa.string())
    matched, at = pc.match_substring_regex(cells, pattern).to_numpy(), 0
    for chunk, start in hopeful:
        holds[start : start + len(chunk)] |= matched[at : at + len(chunk)]
        at += len(chunk)
    return holds


def _chunks(column: pa.ChunkedArray) -> list[tuple[pa.Array, int]]:
    chunks = [chunk for chunk in column.chunks if len(chunk)]
    return list(zip(chunks, np.cumsum([0, *map(len, chunks)]).tolist(), strict=False))


def _as_one(cells: pa.Array) -> pa.Array:
    """All the cells as a single string, without a copy."""
    _, offsets, letters = cells.buffers()
    ends = np.frombuffer(offsets, np.int32, cells.offset + len(cells) + 1)[[cells.offset, -1]]
    return pa.StringArray.from_buffers(1, pa.py_buffer(ends), letters or pa.py_buffer(b""))


def _scores(columns: list[pa.ChunkedArray], words: Words) -> np.ndarray:
    """A whole cell beats whole words, those beat parts of words, and then the shorter row wins."""
    cells = pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string())

    def by_row(values: pa.ChunkedArray) -> np.ndarray:
        return values.to_numpy().reshape(len(columns), -1)

    def has(pattern: str) -> np.ndarray:
        return by_row(pc.match_substring_regex(cells, pattern)).max(axis=0)

    whole = [has(f"(?:^|{_EDGE}){pattern}(?:$|{_EDGE})") for pattern in words.patterns]
    length = by_row(pc.binary_length(cells)).sum(axis=0)
    phrase = words.phrase
    return 100 * has(rf"(?:^\s*|/){phrase}\s*$") + has(phrase) + np.sum(whole, axis=0) + 1 / (2 + length)
