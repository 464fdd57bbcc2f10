"""Guesses what one of a table's columns is for, from its name and a sample of its cells."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.dates import find_day_first, parse_dates
from app.features.lists import list_lengths
from app.features.numbers import Parsed
from app.options.reading import Role

ID_NAME = re.compile(r"(?i:(.*[ _.-])?(id|uuid|guid)|id[ _.-].*)|.*[a-z](Id|ID)")
COUNTER_NAME = re.compile(r"(?i)#?|index|idx|key|row|no\.?|nr\.?|unnamed: ?0|row[ _]?(no|num|number|index)")
LABEL_NAME = re.compile(
    r"(?i)(.*[ _.-])?labels?|(label|class|category|target)([ _.-]?(id|name|text))?"
    r"|(true[ _]|my[ _])class|(ground[ _]?)?truth|gt|annotation|species|diagnosis|intent"
)
TEXT_NAME = re.compile(r"(?i)text|sentence|message|review|comment|description|title|body|tweet|query")
# Not every land_*: land_use and land_area are people's own columns.
EXPORTED_NAME = re.compile(r"land_(row|label|source|confidence|note|stamp|certified|unlike)([_.]\w+)?")
UNSPACED_LETTER = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]"
LEAST_NUMERIC_SHARE = 0.6
LEAST_SPELLED_SHARE = 0.8  # Of dates, or of lists.
WORDS_IN_A_PHRASE, WORDS_IN_A_SENTENCE = 2.5, 4
MOST_CLASSES, MOST_NUMBERED_CLASSES = 200, 20
# With fewer rows than these, a measurement could run that way by chance.
ROWS_FOR_A_COUNTER = 8
ROWS_FOR_A_SERIAL = 30


def decide_role(name: str, position: int, cells: pa.Array, parsed: Parsed, rows: np.ndarray) -> Role:
    """`cells` and `parsed` are a sample of the column, from the ascending row numbers `rows`."""
    known = ~np.isnan(parsed.numbers)
    numbers, name = parsed.numbers[known], name.strip()
    if exported := EXPORTED_NAME.fullmatch(name):
        return "label" if exported[1] == "label" else "id" if exported[1] == "row" else "ignored"
    filled = len(numbers) + len(parsed.unreadable)
    if not filled:
        return "label" if LABEL_NAME.fullmatch(name) else "ignored"
    whole = bool(np.isfinite(numbers).all() and (numbers == np.round(numbers)).all())
    if len(numbers) < LEAST_NUMERIC_SHARE * filled:
        return _role_of_words(
            name, cells.take(np.union1d(np.flatnonzero(known), parsed.unreadable)), len(cells)
        )
    if LABEL_NAME.fullmatch(name) and (whole or "label" in name.lower()):
        return "label"
    if whole and (ID_NAME.fullmatch(name) or _identifies(name, position, cells, numbers, rows[known])):
        return "id"
    return "number"


def mostly_blank(cells: pa.Array) -> bool:
    return 2 * len(_typed(cells)) < len(cells)


def looks_begun(cells: pa.Array, role: Role) -> bool:
    """Whether someone seems to have begun labelling rows in this mostly blank column."""
    if role not in ("number", "category", "id"):
        return False
    classes = pc.unique(_typed(cells))
    if role != "number":
        return len(classes) <= (MOST_CLASSES if role == "category" else MOST_NUMBERED_CLASSES)
    codes = pc.all(pc.match_substring_regex(classes, r"^-?\d\d?(\.0)?$")).as_py()
    return codes and len(classes) <= MOST_NUMBERED_CLASSES and len(cells) >= ROWS_FOR_A_SERIAL


def _typed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim_whitespace(cells)
    return cells.filter(pc.not_equal(cells, ""))


def mean_words(cells: pa.Array) -> float:
    """Two letters of a script without spaces count as a word."""
    cells = pc.utf8_slice_codeunits(cells, 0, 200)
    words = pc.mean(pc.count_substring_regex(cells, r"\S*\pL\S*")).as_py()
    return float(words + pc.mean(pc.count_substring_regex(cells, UNSPACED_LETTER)).as_py() / 2)


def _role_of_words(name: str, filled: pa.Array, rows: int) -> Role:
    count, distinct = len(filled), len(pc.unique(filled))
    if LABEL_NAME.fullmatch(name):
        return "label"
    if ID_NAME.fullmatch(name):
        return "id"
    lengths = list_lengths(filled[:200])
    if np.mean(lengths > 0) >= LEAST_SPELLED_SHARE:
        # Lists of many lengths are tags or tokens, not points in one space.
        return "embedding" if np.bincount(lengths).max() >= LEAST_SPELLED_SHARE * len(lengths) else "ignored"
    if np.isfinite(parse_dates(filled, find_day_first(filled)[0] is not False)).mean() >= LEAST_SPELLED_SHARE:
        return "date"
    words = mean_words(filled)
    repeats = distinct <= count / 2 or distinct < count < ROWS_FOR_A_SERIAL
    if distinct == 1 and count == rows:
        return "ignored"
    if words >= WORDS_IN_A_SENTENCE or (
        not repeats and (words >= WORDS_IN_A_PHRASE or TEXT_NAME.fullmatch(name))
    ):
        return "text"
    return "category" if repeats else "id"


def _identifies(name: str, position: int, cells: pa.Array, numbers: np.ndarray, rows: np.ndarray) -> bool:
    if len(np.unique(numbers)) < len(numbers):
        return False
    if COUNTER_NAME.fullmatch(name) or pc.any(pc.match_substring_regex(cells, r"^\s*0[0-9]+\s*$")).as_py():
        return True
    if len(numbers) >= ROWS_FOR_A_COUNTER and (np.diff(numbers) == np.diff(rows)).all():
        return True
    # Counters after the rows were shuffled, or filtered.
    shuffled = np.ptp(numbers) <= np.ptp(rows) * 1.01
    filtered = position == 0 and (np.diff(numbers) > 0).all()
    return len(numbers) >= ROWS_FOR_A_SERIAL and bool(shuffled or filtered)
