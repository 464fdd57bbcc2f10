"""Finds a table's header, if it has one, and its first row, below any titles."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from app.errors import Invalid
from app.phrases import counted, quote
from app.readers.reading import Reading
from app.readers.spellings import is_number, is_text
from app.readers.tables.lines import Record
from app.readers.tables.notes import count_notes
from app.readers.tables.text_lines import reads_as_prose

ROWS_JUDGED = 20
YEAR = re.compile(r"(1[89]|20)\d\d(\.0)?")

IMPORT_ID = re.compile(r'\s*\{\s*["\']ImportId["\']\s*:')
# A column's name in Qualtrics, and what its second line says there. The last is from its older format.
QUALTRICS_LINES = {("StartDate", "Start Date"), ("ResponseId", "Response ID"), ("V1", "ResponseID")}
RESPONDENT = re.compile(r"(?i)respondent[ _]?id")
KINDS_OF_ANSWER = {"Response", "Open-Ended Response"}


@dataclass
class TableStart:
    columns: list[str]
    line: int  # Where the data starts, from 1.


def find_start(head: list[Record], reading: Reading) -> TableStart:
    """`head` is the file's first records, blank ones included."""
    filled = [record for record in head if record.width]
    if not filled:
        raise Invalid(f"{reading.title} has only blank lines. Check that it was saved, and upload it again.")
    reading.check_limit("max_columns", max(record.width for record in filled), "columns")
    if reading.options.header is not False and (survey := survey_header(filled)):
        tool, names, count = survey
        reading.options.header = True
        reading.warn(
            f"The first {count} lines were read as the header that {tool} writes. If they are rows, set the "
            "option “header” to false."
        )
        return TableStart(names[: max(record.width for record in filled)], filled[count - 1].last_line + 1)
    rows = filled[: len(filled) - count_notes(filled, reading)]
    later = rows[len(rows) // 2 :]
    usual_width = max(Counter(record.width for record in later).items(), key=lambda item: item[::-1])[0]
    numeric = _numeric_columns(later[-ROWS_JUDGED:], usual_width)
    if reading.workspace.edition:
        position = _skip_spread_titles(rows, usual_width, numeric)
        room = max(len(record.cells) for record in later)
        position += _skip_titles(rows[position:], usual_width, numeric, room)
    else:
        position = _skip_titles(rows, usual_width, numeric)
    if position:
        reading.warn(
            f"The table starts on line {filled[position].line}. The {counted(position, 'line')} of text "
            f"above it, from {quote(' '.join(filled[0].cells))}, "
            f"{'was' if position == 1 else 'were'} left out."
        )
    first, body = rows[position], rows[position + 1 :]
    if reading.options.header is None:
        reading.options.header = _is_header(first, body, numeric, reading)

    # Separators at the end of every line make no column, but a blank name above data does.
    widest = max((record.width for record in body), default=0)
    if not reading.options.header:
        width = max(first.width, usual_width, min(len(first.cells), widest))
        return TableStart([f"column_{number}" for number in range(1, width + 1)], first.line)
    if _has_row_names(first, body, reading):
        reading.warn(
            "Each row has one cell more than the header, so its first was read as the row's name, as R "
            "writes it. If another column lacks its name, add that to the file."
        )
        return TableStart(["row_names", *first.cells], first.last_line + 1)
    return TableStart(first.cells[: max(first.width, widest)], first.last_line + 1)


def _has_row_names(header: Record, body: list[Record], reading: Reading) -> bool:
    """Whether each row begins with a name that the header lacks, as R writes it.

    A stray comma also gives a cell too many, so between commas the names must be single words or quoted.
    """
    width = len(header.cells) + 1
    if not body or any(len(row.cells) != width for row in body) or all(row.width < width for row in body):
        return False
    names = [row.cells[0] for row in body]
    is_set_apart = reading.options.separator in ("\t", " ") or (
        width > 2
        and all(
            row.opens_with_quote or (is_text(name) and " " not in name)
            for row, name in zip(body, names, strict=True)
        )
    )
    return is_set_apart and len(set(names)) == len(names) and not reads_as_prose([row.cells for row in body])


def _numeric_columns(rows: list[Record], width: int) -> list[int]:
    def is_numeric(column: int) -> bool:
        cells = [row.cells[column] for row in rows if column < len(row.cells)]
        numbers = sum(map(is_number, cells))
        return numbers == len(cells) > 0 or numbers > sum(map(is_text, cells))

    return [column for column in range(width) if is_numeric(column)]


def _count(record: Record, numeric: list[int]) -> tuple[int, int]:
    """How many texts and how many numbers a record has where the table has numbers."""
    cells = [record.cells[column] for column in numeric if column < len(record.cells)]
    return sum(map(is_text, cells)), sum(map(is_number, cells))


def _named(record: Record) -> int:
    """How many cells are filled, apart from the first, which a header may leave blank above an index."""
    return sum(bool(cell.strip()) for cell in record.cells[1:])


def _is_sparser(record: Record, other: Record) -> bool:
    return 3 * _named(record) <= 2 * _named(other)


def _skip_spread_titles(filled: list[Record], width: int, numeric: list[int]) -> int:
    """The position of a line that names every column below sparse ones, such as a title with its date."""
    for at, record in enumerate(filled[: min(ROWS_JUDGED, len(filled) - 2)]):
        if record.width >= width > 1 and all(map(is_text, record.cells[1:width])):
            if not at or not all(_is_sparser(title, record) for title in filled[:at]):
                return 0
            has_gap = record.line > filled[at - 1].last_line + 1
            if any(column > 0 for column in numeric):
                # Right above, a line that lacks only a few names is the header, and this one its units.
                return at if has_gap or 2 * _named(filled[at - 1]) <= _named(record) else 0
            # Among texts alone, any row could pass for names, so the title must be set apart.
            is_apart = has_gap and filled[at + 1].line == record.last_line + 1
            is_spread = any(title.width > _named(title) + 1 for title in filled[:at])
            return at if is_apart and is_spread and not _recurs_below(record, filled[at + 1 :]) else 0
    return 0


def _skip_titles(filled: list[Record], width: int, numeric: list[int], room: int = 0) -> int:
    """The position of the header, or of the first row where there is none.

    Most rows fill `width` cells. A header may name up to `room`, since the last columns may be mostly blank.
    """
    if not numeric:
        return _skip_titles_of_texts(filled, width)
    above: list[Record] = []
    for record in filled:
        texts, numbers = _count(record, numeric)
        if numbers > texts and not _is_note(record, width):
            if _are_years(record, filled[len(above) + 1 :], numeric):
                return len(above)
            break
        above.append(record)
    else:
        return 0
    # The first full line is the header, unless a gap sets it apart from a later one.
    full = [i for i, record in enumerate(above) if record.width >= width and any(_count(record, numeric))]
    if full:
        exact = [i for i in full if above[i].width == width] or full
        if room and width > 1:
            wider = [
                i for i in full if width < above[i].width <= room and not reads_as_prose([above[i].cells])
            ]
            exact = sorted({*exact, *wider})
            # A line of units has gaps where the header above it has names.
            exact = [i for i in exact if not any(_is_sparser(above[i], above[j]) for j in wider if j < i)]
        exact = [i for i in exact if not above[i].cells[0].startswith("#")] or exact[-1:]
        if width == 1:
            return exact[-1]
        return next((i for i, j in pairwise(exact) if above[j].line == above[i].line + 1), exact[-1])
    if not above:
        return 0
    # Right above the data, several names or as many as the first row has cells are a header, not a title.
    last, first_row = above[-1], filled[len(above)]
    has_names = last.width > 1 or len(first_row.cells) == 1
    if has_names and not last.cells[0].startswith("#") and not _count(first_row, numeric)[0]:
        return len(above) - 1
    return len(above)


def _skip_titles_of_texts(filled: list[Record], width: int) -> int:
    """With no numbers to go by, titles are the lone cells above a table whose rows all agree."""
    position = next((i for i, record in enumerate(filled) if record.width > 1), 0)
    rows = [record.cells for record in filled[position:]]
    regular = width > 1 and len(rows) > position and len(set(map(len, rows))) == 1
    return position if regular and not reads_as_prose(rows[:1]) else 0


def _recurs_below(first: Record, body: list[Record]) -> bool:
    """Whether a would-be name is one of its column's repeated values, other than in a repeated header."""
    others = [record.cells for record in body if record.cells != first.cells]
    return any(
        is_text(cell) and sum(cells[column : column + 1] == [cell] for cells in others) >= 2
        for column, cell in enumerate(first.cells[:ROWS_JUDGED])
        if cell.lower() not in ("text", "label", "name", "type", "title", "comment")
    )


def _is_note(record: Record, width: int) -> bool:
    """A comment, or a short line such as `Samples:,120`."""
    first = record.cells[0].strip()
    return record.width < width and (first.startswith("# ") or first.endswith(":"))


def _is_header(first: Record, body: list[Record], numeric: list[int], reading: Reading) -> bool:
    texts, numbers = _count(first, numeric)
    if not numeric and _recurs_below(first, body):
        reading.warn_of_no_header(
            f"Line {first.line} holds a value that recurs below it, so it was read as data and the columns "
            "were numbered. If it is the header, set the option “header” to true."
        )
        return False
    if not numeric or not body or (texts and texts >= numbers) or not (numbers or texts):
        return True
    one_column = first.width == 1 and all(record.width == 1 for record in body[-ROWS_JUDGED:])
    if texts or one_column or _are_years(first, body, numeric) or _numbers_as_names(first, body, numeric):
        reading.warn(
            f"Line {first.line} was read as the header although it holds numbers. "
            "If it is data, set the option “header” to false."
        )
        return True
    reading.warn_of_no_header(
        f"Line {first.line} holds numbers, so it was read as data and the columns were numbered. "
        "If it is the header, set the option “header” to true."
    )
    return False


def _are_years(first: Record, body: list[Record], numeric: list[int]) -> bool:
    """Years in their order, above columns that hold other numbers."""

    def years(record: Record) -> list[int]:
        cells = (record.cells[column].strip() for column in numeric if column < len(record.cells))
        return [int(cell[:4]) for cell in cells if YEAR.fullmatch(cell)]

    def are_in_order(found: list[int]) -> bool:
        return len(found) == numbers and sorted(set(found)) in (found, found[::-1])

    numbers, rows = _count(first, numeric)[1], body[:ROWS_JUDGED]
    alike = sum(len(years(row)) for row in rows)
    is_enough = numbers > 1 or (numbers == 1 and alike == 0 and first.width > 1)
    return is_enough and are_in_order(years(first)) and 4 * alike < numbers * len(rows)


def _numbers_as_names(first: Record, body: list[Record], numeric: list[int]) -> bool:
    """Column numbers as pandas writes them, or rising wavelengths or years above rows that do not rise."""

    def floats(record: Record) -> list[float]:
        try:
            cells = (record.cells[column] for column in numeric)
            return [float(cell.replace(",", ".")) for cell in cells if cell.strip()]
        except (ValueError, IndexError):
            return []

    def rises(values: list[float]) -> bool:
        return all(a < b for a, b in pairwise(values))

    names, rows = floats(first), [floats(record) for record in body[:ROWS_JUDGED]]
    if len(names) >= 8:
        return rises(names) and not any(row and rises(row) for row in rows)
    counts_from_zero = [cell.strip() for cell in first.cells if cell.strip()] == list(
        map(str, range(len(names)))
    )
    has_fractions = any(not value.is_integer() for row in rows for value in row)
    return len(names) > 1 and counts_from_zero and (has_fractions or not first.cells[0])


def survey_header(filled: list[Record]) -> tuple[str, list[str], int] | None:
    """The tool, the columns' names, and how many of the first records they take."""
    if len(filled) < 2:
        return None
    names, second = filled[0].cells, filled[1].cells
    for count, record in enumerate(filled[1:3], 2):
        if 2 * sum(bool(IMPORT_ID.match(cell)) for cell in record.cells) > record.width:
            return "Qualtrics", names, count
    if QUALTRICS_LINES.intersection(zip(names, second, strict=False)):
        return "Qualtrics", names, 2
    is_monkey = RESPONDENT.fullmatch(names[0].strip()) or "Open-Ended Response" in second
    if is_monkey and not second[0].strip():
        return "SurveyMonkey", _with_options(names, second), 2
    return None


def _with_options(questions: list[str], options: list[str]) -> list[str]:
    """SurveyMonkey's column names. It writes each question only above the first of its options."""
    names, question = [], ""
    for at in range(max(len(questions), len(options))):
        own, option = ("".join(cells[at : at + 1]).strip() for cells in (questions, options))
        question = own or question
        names.append(f"{question}: {option}" if option and option not in KINDS_OF_ANSWER else own)
    return names
