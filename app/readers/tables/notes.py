"""Tells the notes below a table, such as its source, from its last rows."""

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
WORDS_IN_A_NOTE = 3
OPENING = re.compile(
    r"(?i)\s*(((data )?sources?|(foot)?notes?|n\.?b\.?|key|legend|quellen?|anmerkung(en)?|hinweis|fuente"
    r"|fonte|notas?)\s*(:|$)|[*†‡©]|# |(generated|exported|printed|downloaded|last updated)\b)"
)


def count_notes(rows: Sequence[Record], reading: Reading) -> int:
    """How many of the last of these filled rows are notes.

    Notes are lone texts with two of three signs: an empty line above them, an opening such as "Source:", and
    a shape that the table's rows do not have. One sign alone also fits rows that are not filled in yet.
    """
    if not reading.workspace.edition:
        return 0
    first = len(rows)
    while first > max(2, len(rows) - MOST_NOTES) and _is_lone_text(rows[first - 1]):
        first -= 1
    for start in range(first, len(rows)):
        table, notes = rows[(start - 1) // 2 : start], rows[start:]  # The earlier half may hold titles.
        has_gap = _are_apart(table[-1], notes[0]) and not any(_are_apart(*pair) for pair in pairwise(table))
        has_opening = bool(OPENING.match(_filled(notes[0])[0]))
        if (has_gap and has_opening) or ((has_gap or has_opening) and _are_unlike(notes, table)):
            return len(notes)
    return 0


def warn_of_notes(notes: Sequence[Record], reading: Reading) -> None:
    if notes:
        reading.warn(
            f"The {counted(len(notes), 'line')} of text below the table, from "
            f"{quote(' '.join(_filled(notes[0])))}, {'was' if len(notes) == 1 else 'were'} left out as "
            "notes. To keep such a line as a row, move it up among the others."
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
    if held and _is_lone_text(Record(0, [column[-1].as_py() for column in held[-1]])):
        tails = (zip(*(column[-LAST_ROWS:].to_pylist() for column in each), strict=True) for each in held)
        last, rows, line = [list(cells) for tail in tails for cells in tail][-LAST_ROWS:], [], 0
        for row, cells in enumerate(last, total - len(last)):
            line += 1 + (row in gaps)
            rows.append(Record(line, cells, last_line=line))
        count = count_notes(rows, reading)
        warn_of_notes(rows[len(rows) - count :], reading)
    kept = sum(len(columns[0]) for columns in held) - count
    for columns in held:
        if kept > 0:
            yield [column[:kept] for column in columns]
        kept -= len(columns[0])


def _filled(row: Record) -> list[str]:
    return [cell for cell in row.cells if cell.strip()]


def _is_lone_text(row: Record) -> bool:
    """One text, perhaps split at its commas, or a name and a value such as `Source:,Census`."""
    cells = _filled(row)
    if not cells or not is_text(cells[0]):
        return False
    is_pair = len(cells) == 2 and (cells[0].rstrip().endswith(":") or bool(OPENING.fullmatch(cells[0])))
    return is_pair or all(cell.startswith(" ") for cell in cells[1:])


def _are_apart(above: Record, below: Record) -> bool:
    return below.line > above.last_line + 1


def _are_unlike(notes: Sequence[Record], table: Sequence[Record]) -> bool:
    if any(map(_is_lone_text, table)):
        return False
    words = max(len(" ".join(note.cells).split()) for note in notes)
    if words < WORDS_IN_A_NOTE and not OPENING.match(_filled(notes[0])[0]):
        return False
    # Below sentences, a lone sentence may be one more whose labels are still to come.
    column = notes[0].cells.index(_filled(notes[0])[0])
    usual_words = median(len("".join(row.cells[column : column + 1]).split()) for row in table)
    has_measurements = median(len(_filled(row)) for row in table) > 3
    return usual_words < WORDS_IN_A_NOTE or has_measurements
