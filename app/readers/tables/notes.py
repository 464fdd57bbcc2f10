"""Tells the notes below a table, such as its source or its totals, from its last rows."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import median

import pyarrow as pa

from app.phrases import counted, quote
from app.readers.reading import Reading
from app.readers.spellings import is_text
from app.readers.tables.lines import Record

MOST_NOTES = 30
LAST_ROWS = MOST_NOTES + 100  # The notes, and the rows that they are compared with.
WORDS_IN_A_NOTE = CELLS_IN_A_NOTE = 3
SUMMARY = re.compile(r"(?i)\s*((grand )?totals?|sum|summe|gesamt|mean|average):?\s*")
OPENING = re.compile(
    r"(?i)\s*(((data )?sources?|(foot)?notes?|n\.?b\.?|key|legend|quellen?|anmerkung(en)?|hinweis|fuente"
    r"|fonte|notas?)\s*(:|$)|[*†‡©]|# |(generated|exported|printed|downloaded|last updated)\b)"
)


def count_notes(rows: Sequence[Record], reading: Reading) -> int:
    """How many of the last of these filled rows are notes.

    Notes are lines of a few cells with two of three signs: an empty line above them, an opening such as
    "Source:", and a shape that the table's rows do not have. One alone also fits rows not yet filled in.
    """
    if not reading.workspace.edition:
        return 0
    first, usual = len(rows), _usual_cells(rows)
    while first > max(2, len(rows) - MOST_NOTES) and _may_be_note(rows[first - 1], usual):
        first -= 1
    for start in range(first, len(rows)):
        table, notes = rows[(start - 1) // 2 : start], rows[start:]  # The earlier half may hold titles.
        has_gap = _is_set_apart(rows, start)
        has_opening = bool(OPENING.match(_filled(notes[0])[0]))
        if (has_gap and has_opening) or ((has_gap or has_opening) and _are_unlike(notes, table)):
            return len(notes)
    return 0


def count_rows(last: Sequence[Record], reading: Reading) -> int:
    """How many of a table's last filled lines are rows. It warns of notes and of possible ones."""
    kept, usual = len(last) - count_notes(last, reading), _usual_cells(last)
    if notes := last[kept:]:
        reading.warn(
            f"The {counted(len(notes), 'line')} of text below the table, from {_quoted(notes[0])}, "
            f"{'was' if len(notes) == 1 else 'were'} left out as notes. To keep such a line as a row, move "
            "it up among the others."
        )
    for start in range(kept - 1, max(1, kept - 1 - MOST_NOTES), -1):
        first = _filled(last[start])
        if not first or not _is_sparse(last[start], usual) or SUMMARY.fullmatch(first[0]):
            break
        if _is_set_apart(last, start) or OPENING.match(first[0]):
            reading.warn(
                f"The last {counted(kept - start, 'row')}, from {_quoted(last[start])}, may be notes, but "
                "LAND kept them. If they are, delete them and upload the file again."
            )
            break
    return kept


def watch_for_totals(batches: Iterable[list[pa.Array]], reading: Reading) -> Iterator[list[pa.Array]]:
    """The same batches, with a warning at the end if the last row sums up the others."""
    columns: list[pa.Array] = []
    for columns in batches:
        yield columns
    for column in columns[:3]:
        if len(column) and SUMMARY.fullmatch(cell := column[-1].as_py()):
            reading.warn(summary_warning(cell))


def summary_warning(cell: str) -> str:
    return (
        f"The last row, {quote(cell)}, was kept but looks like a summary of the others. "
        "If it is, delete it and upload the file again."
    )


def without_notes(
    batches: Iterable[list[pa.Array]], gaps: Collection[int], reading: Reading
) -> Iterator[list[pa.Array]]:
    """The batches up to any notes. By their end, `gaps` must hold the last rows that follow an empty line."""
    held: list[list[pa.Array]] = []
    total = 0
    for batch in batches:
        held.append(batch)
        total += len(batch[0])
        while sum(len(columns[0]) for columns in held[1:]) >= LAST_ROWS:
            yield held.pop(0)
    count = 0
    final = Record(0, [column[-1].as_py() for column in held[-1]] if held else [])
    if 0 < len(_filled(final)) <= CELLS_IN_A_NOTE or _is_lone_text(final):
        tails = (zip(*(column[-LAST_ROWS:].to_pylist() for column in each), strict=True) for each in held)
        last, rows, line = [list(cells) for tail in tails for cells in tail][-LAST_ROWS:], [], 0
        for row, cells in enumerate(last, total - len(last)):
            line += 1 + (row in gaps)
            rows.append(Record(line, cells, last_line=line))
        count = len(rows) - count_rows(rows, reading)
    kept = sum(len(columns[0]) for columns in held) - count
    for columns in held:
        if kept > 0:
            yield [column[:kept] for column in columns]
        kept -= len(columns[0])


def _filled(row: Record) -> list[str]:
    return [cell for cell in row.cells if cell.strip()]


def _quoted(row: Record) -> str:
    return quote(" ".join(_filled(row)))


def _usual_cells(rows: Sequence[Record]) -> int:
    """How many cells a row fills. Notes may outnumber the rows, so this is the upper quartile."""
    return sorted(len(_filled(row)) for row in rows)[3 * len(rows) // 4] if rows else 0


def _is_sparse(row: Record, usual: int) -> bool:
    return len(_filled(row)) <= min(usual - 1, CELLS_IN_A_NOTE)


def _may_be_note(row: Record, usual: int) -> bool:
    cells = _filled(row)
    if not cells or not is_text(cells[0]):
        return False
    return _is_lone_text(row) or _is_sparse(row, usual) or (len(cells) == 2 and bool(OPENING.match(cells[0])))


def _is_lone_text(row: Record) -> bool:
    """One text, perhaps split at its commas, or a name and a value such as `Source:,Census`."""
    cells = _filled(row)
    if not cells or not is_text(cells[0]):
        return False
    is_pair = len(cells) == 2 and (cells[0].rstrip().endswith(":") or bool(OPENING.fullmatch(cells[0])))
    return is_pair or all(cell.startswith(" ") for cell in cells[1:])


def _is_set_apart(rows: Sequence[Record], start: int) -> bool:
    """Whether an empty line lies above this row, and none among the rows before it."""
    gaps = [below.line > above.last_line + 1 for above, below in pairwise(rows[(start - 1) // 2 : start + 1])]
    return gaps[-1] and not any(gaps[:-1])


def _are_unlike(notes: Sequence[Record], table: Sequence[Record]) -> bool:
    if any(map(_is_lone_text, table)):
        return False
    words = max(len(" ".join(note.cells).split()) for note in notes)
    if words < WORDS_IN_A_NOTE and not OPENING.match(_filled(notes[0])[0]):
        return False
    # Below sentences, a lone sentence may be one more whose labels are still to come.
    column = notes[0].cells.index(_filled(notes[0])[0])
    lengths = [len("".join(row.cells[column : column + 1]).split()) for row in table]
    # A line of several cells may be a row that lacks only its last values, unless it begins as no row does.
    for cells in (_filled(note) for note in notes if not _is_lone_text(note)):
        is_wordy = len(cells[0].split()) > max(WORDS_IN_A_NOTE - 1, *lengths) + (max(lengths) > 1)
        is_sparsest = len(cells) < min(len(_filled(row)) for row in table)
        if not (is_sparsest and (is_wordy or OPENING.match(cells[0]))):
            return False
    has_measurements = median(len(_filled(row)) for row in table) > 3
    return median(lengths) < WORDS_IN_A_NOTE or has_measurements
