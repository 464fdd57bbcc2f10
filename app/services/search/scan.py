"""The rows whose cells hold some words, best first."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.services.search.words import Words
from app.store.rows import Rows

STEP, BUNDLE = 65_536, 32  # rows
MOST_RANKED = 2000  # once this many rows match the words, the rest are searched only for an equal cell
_EDGE = r"[^\pL\pN]"


def rows_holding(
    rows: Rows, words: Words, typed: str, within: Sequence[int], exact: Sequence[int]
) -> list[int]:
    """First the rows where an `exact` column equals `typed`, then those with all words in `within`."""
    size = rows.manifest.rows
    columns = rows.cell_columns(0, size)
    equal = _rows_equal([columns[position] for position in exact], typed)
    searched, patterns = [columns[position] for position in within], words.patterns
    found: list[int] = []
    kept: list[list[pa.Array]] = [[] for _ in searched]
    for start in range(0, size if searched and patterns else 0, STEP):
        part = [column.slice(start, STEP) for column in searched]
        held = _holding(part, patterns)[: MOST_RANKED - len(found)]
        if len(held):
            found += (start + held).tolist()
            chosen = np.zeros(len(part[0]), bool)
            chosen[held] = True
            for chunks, column in zip(kept, part, strict=True):
                chunks += column.filter(chosen).chunks
        if len(found) == MOST_RANKED:
            break
    scores = _scores([*map(pa.chunked_array, kept)], words) if found else np.zeros(0)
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
    # Starting a match costs more than running it over a short cell, so cells are first tried in bundles.
    cells = _end_to_end(columns)
    bundled = [_bundles(chunk) for chunk in cells.chunks]
    bundles = pa.chunked_array([texts for texts, _ in bundled], pa.string())
    sizes = np.concatenate([counts for _, counts in bundled])
    holds = np.repeat(pc.match_substring_regex(bundles, pattern).to_numpy(), sizes)
    if holds.any():
        holds[np.flatnonzero(holds)] = pc.match_substring_regex(cells.filter(holds), pattern).to_numpy()
    return holds.reshape(len(columns), -1).max(axis=0)


def _end_to_end(columns: list[pa.ChunkedArray]) -> pa.ChunkedArray:
    return pa.chunked_array(
        [chunk for column in columns for chunk in column.chunks if len(chunk)], pa.string()
    )


def _bundles(cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Runs of cells as single strings, without a copy, and the number of cells in each."""
    _, offsets, letters = cells.buffers()
    bounds = np.append(np.arange(0, len(cells), BUNDLE), len(cells))
    ends = np.frombuffer(offsets, np.int32, cells.offset + len(cells) + 1)[cells.offset + bounds]
    texts = pa.StringArray.from_buffers(len(bounds) - 1, pa.py_buffer(ends), letters or pa.py_buffer(b""))
    return texts, np.diff(bounds)


def _scores(columns: list[pa.ChunkedArray], words: Words) -> np.ndarray:
    """A whole cell beats whole words, those beat parts of words, and then the shorter row wins."""
    cells = _end_to_end(columns)

    def by_row(values: pa.ChunkedArray) -> np.ndarray:
        return values.to_numpy().reshape(len(columns), -1)

    def has(pattern: str) -> np.ndarray:
        return by_row(pc.match_substring_regex(cells, pattern)).max(axis=0)

    whole = [has(f"(?:^|{_EDGE}){pattern}(?:$|{_EDGE})") for pattern in words.patterns]
    length = by_row(pc.binary_length(cells)).sum(axis=0)
    phrase = words.phrase
    return 100 * has(rf"(?:^\s*|/){phrase}\s*$") + has(phrase) + np.sum(whole, axis=0) + 1 / (2 + length)
