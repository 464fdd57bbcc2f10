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
    rows: Rows, words: Words, typed: str, within: Sequence[int], exact: Sequence[int], *, every: bool = False
) -> list[int]:
    """First the rows where an `exact` column equals `typed`, then those with all words in `within`.

    With `every`, the search goes on past the rows that it ranks.
    """
    size = rows.manifest.rows
    columns, most = rows.cell_columns(0, size), size if every else MOST_RANKED
    equal = np.zeros(size, bool)
    for position in exact:
        equal |= pc.equal(columns[position], typed).to_numpy()
    searched = [columns[position] for position in within]
    found: list[int] = []
    kept: list[list[pa.Array]] = [[] for _ in searched]
    for start in range(0, size if searched else 0, STEP):
        part = [column.slice(start, STEP) for column in searched]
        chosen = holding(part, words)
        held = np.flatnonzero(chosen)
        chosen[held[max(MOST_RANKED - len(found), 0) :]] = False
        found += (start + held[: most - len(found)]).tolist()
        for chunks, column in zip(kept, part if chosen.any() else (), strict=False):
            chunks += column.filter(chosen).chunks
        if len(found) == most:
            break
    scores = _scores([*map(pa.chunked_array, kept)], words) if found else np.zeros(0)
    ranked = [found[place] for place in np.argsort(np.negative(scores), kind="stable")]
    return list(dict.fromkeys(np.flatnonzero(equal)[:most].tolist() + ranked + found[MOST_RANKED:]))


def holding(columns: list[pa.ChunkedArray], words: Words) -> np.ndarray:
    """Whether each row has every word, in one column or another. Without any word, none has."""
    found = np.full(len(columns[0]), bool(words.folded))
    for pattern in words.patterns:
        if not found.any():
            break
        holds = _in_any(columns, pattern, _whole(pattern) if words.whole else pattern)
        found[np.flatnonzero(found)] = holds
        columns = [column.filter(holds) for column in columns]
    return found


def _whole(pattern: str) -> str:
    return f"(?:^|{_EDGE}){pattern}(?:$|{_EDGE})"


def _in_any(columns: list[pa.ChunkedArray], loose: str, pattern: str) -> np.ndarray:
    # Starting a match costs more than running it over a short cell, so cells are first tried in bundles.
    # A bundle has no edges between its cells, so it is tried with the `loose` pattern, which asks for none.
    cells = _end_to_end(columns)
    bundled = [_bundles(chunk) for chunk in cells.chunks]
    bundles = pa.chunked_array([texts for texts, _ in bundled], pa.string())
    sizes = np.concatenate([counts for _, counts in bundled])
    holds = np.repeat(pc.match_substring_regex(bundles, loose).to_numpy(), sizes)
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

    whole = [has(_whole(pattern)) for pattern in words.patterns]
    length = by_row(pc.binary_length(cells)).sum(axis=0)
    phrase = words.phrase
    return 100 * has(rf"(?:^\s*|/){phrase}\s*$") + has(phrase) + np.sum(whole, axis=0) + 1 / (2 + length)
