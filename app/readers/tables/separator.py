"""Works out which character separates a table's cells."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from app.phrases import quote
from app.readers.reading import Reading
from app.readers.spellings import is_missing, is_number, is_text
from app.readers.tables.lines import Lines, records
from app.readers.tables.text_lines import reads_as_prose

# The comma is last because it also turns up inside numbers and names, and so loses ties.
CANDIDATES = "\t;|,"
DECLARATION = re.compile(r'"?sep=([^\w"])"?[,;\t ]*', re.IGNORECASE)
QUOTED_NAMES = re.compile(r'"[^",;\t|]*"( "[^"]*")+')  # As R's write.table has them.
CELLS_JUDGED = 30


@dataclass
class Score:
    """How well a separator splits the first lines."""

    separator: str
    agreeing: int  # Records that split into the commonest number of cells, which is above one.
    numeric: float  # The share of their filled cells that are numbers.


def decide_separator(head: list[str], reading: Reading) -> tuple[str, int]:
    """The separator, and how many lines at the top only declare it."""
    declared = DECLARATION.fullmatch(head[0]) if head else None
    if declared:
        return reading.options.separator or declared[1], 1
    return reading.options.separator or _guess(head, reading), 0


def _guess(head: list[str], reading: Reading) -> str:
    head = [line for line in head if line.strip()]
    head = [line for line in head if not line.startswith("#")] or head
    if head and QUOTED_NAMES.fullmatch(head[0]):
        return " "
    candidates = CANDIDATES.replace(",", "") if reading.options.decimal == "," else CANDIDATES
    best = max(
        (_score(head, c, reading) for c in candidates), key=lambda fit: (fit.numeric > 0, fit.agreeing)
    )
    if not best.agreeing and reading.options.decimal == ",":
        best = _score(head, ",", reading) if any('"' in line for line in head) else best
    if _is_one_column_of_numbers(head) and (best.separator == "," or not best.agreeing):
        with_comma = next((line for line in head[1:] if "," in line and '"' not in line), None)
        if with_comma is None:
            return ","
        if reading.options.decimal is None:
            reading.warn(
                f"The first line has one cell, so lines such as {quote(with_comma)} were read as one number. "
                "If they are two, set the option “separator” to “,”."
            )
        return ";"
    blanks = _score(head, " ", reading)
    if blanks.numeric >= 0.5 and blanks.numeric > best.numeric and blanks.agreeing >= best.agreeing:
        return " "
    if best.agreeing and _is_punctuation(head, best, reading):
        return _absent_separator(head, reading)
    if best.agreeing:
        return best.separator
    return ";" if reading.options.decimal == "," else ","


def _is_punctuation(head: list[str], fit: Score, reading: Reading) -> bool:
    """Whether the separator is only punctuation in texts: it splits just some lines, which are scattered."""
    split = [record.cells for record in records(Lines.of(head, reading), fit.separator)]
    if 2 * fit.agreeing >= len(split) or not (len(split[0]) == 1 or reads_as_prose(split[:1])):
        return False
    if not any(len(cells) == 1 for cells in split[len(split) // 2 :]):
        return False
    runs = [len(list(run)) for is_split, run in groupby(len(cells) > 1 for cells in split) if is_split]
    are_texts = 2 * sum(is_text(cells[0]) for cells in split) > len(split) + 1
    return not fit.numeric or (are_texts and max(runs) <= max(2, sum(runs) // 2))


def _absent_separator(head: list[str], reading: Reading) -> str:
    """A separator that splits none of the lines, so that each is one cell."""
    return next((c for c in ",\t;|" if not _score(head, c, reading).agreeing), ",")


def _score(head: list[str], separator: str, reading: Reading) -> Score:
    if not any(separator in line for line in head):
        return Score(separator, 0, 0)
    rows = [record.cells for record in records(Lines.of(head, reading), separator) if len(record.cells) > 1]
    if not rows:
        return Score(separator, 0, 0)
    width, agreeing = Counter(map(len, rows)).most_common(1)[0]
    # The later rows are the least likely to be titles. Both ends, since text columns tend to be together.
    cells = [
        cell
        for row in rows[len(rows) // 2 :][-20:]
        for cell in (row if width <= CELLS_JUDGED else row[:CELLS_JUDGED] + row[-CELLS_JUDGED:])
        if not is_missing(cell)
    ]
    return Score(separator, agreeing, sum(map(is_number, cells)) / max(len(cells), 1))


def _is_one_column_of_numbers(head: list[str]) -> bool:
    """A name with no comma above lines that are each one number, perhaps with a decimal comma."""
    if len(head) < 2 or "," in head[0] or not is_text(head[0]):
        return False
    return not any(is_text(line.strip('"')) for line in head[1:])
