"""Guesses what one of a table's columns is for, from its name and a sample of its cells."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.columns import names
from app.features.columns.codes import ROWS_FOR_A_SERIAL, counts_rows, role_of_code
from app.features.columns.names import EXPORTED_NAME, ID_NAME, INDEX_NAME, LABEL_NAME
from app.features.columns.words import WORDS_IN_A_SENTENCE, mean_words, role_of_words
from app.features.dates import are_dates
from app.features.lists import list_lengths
from app.features.numbers import Parsed
from app.options.reading import Role

LEAST_NUMERIC_SHARE = 0.6
LEAST_LISTED_SHARE = 0.8
SHORTEST_EMBEDDING, SHORTEST_WHOLE_EMBEDDING = 8, 32
MOST_CLASSES, MOST_NUMBERED_CLASSES = 200, 20
# With fewer answers than these, a column of sentences holds remarks on a few rows.
LEAST_ANSWERED, LEAST_ANSWERED_IF_ASKED, FEWEST_ANSWERS = 0.2, 0.05, 5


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
        return _role_of_text(
            name, cells.take(np.union1d(np.flatnonzero(known), parsed.unreadable)), len(cells)
        )
    if LABEL_NAME.fullmatch(name) and (whole or "label" in name.lower()):
        return "label"
    if INDEX_NAME.fullmatch(name) or (whole and ID_NAME.fullmatch(name)):
        return "id"
    if not whole:
        return "number"
    if 19e6 < numbers.min() <= numbers.max() < 21e12 and name not in names.SERIALS and are_dates(cells, 1):
        return "date"
    if counts_rows(name, position, cells, numbers, rows[known]):
        return "id"
    return role_of_code(name, cells.filter(known), numbers) or "number"


def mostly_blank(cells: pa.Array) -> bool:
    return 2 * len(_typed(cells)) < len(cells)


def is_open_question(name: str, cells: pa.Array) -> bool:
    """Whether enough rows fill this mostly blank column of sentences for it to be compared."""
    asked = "?" in name or name in names.TEXTS
    least = (LEAST_ANSWERED_IF_ASKED if asked else LEAST_ANSWERED) * len(cells)
    return len(answers := _typed(cells)) >= least and len(pc.unique(answers)) >= FEWEST_ANSWERS


def looks_begun(cells: pa.Array, role: Role) -> bool:
    """Whether someone seems to have begun labelling rows in this mostly blank column."""
    if role not in ("number", "category", "id"):
        return False
    classes = pc.unique(_typed(cells))
    if role != "number":
        few = len(classes) <= (MOST_CLASSES if role == "category" else MOST_NUMBERED_CLASSES)
        return few and mean_words(classes) < WORDS_IN_A_SENTENCE
    codes = pc.all(pc.match_substring_regex(classes, r"^-?\d\d?(\.0)?$")).as_py()
    return codes and len(classes) <= MOST_NUMBERED_CLASSES and len(cells) >= ROWS_FOR_A_SERIAL


def _typed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim_whitespace(cells)
    return cells.filter(pc.invert(pc.is_in(cells, pa.array(["", "[]"]))))


def _role_of_text(name: str, filled: pa.Array, rows: int) -> Role:
    if LABEL_NAME.fullmatch(name):
        return "label"
    if ID_NAME.fullmatch(name):
        return "id"
    lengths = list_lengths(filled[:200])
    if np.mean(lengths > 0) >= LEAST_LISTED_SHARE:
        return _role_of_lists(name, filled[:200], lengths)
    if are_dates(filled):
        return "date"
    return "id" if INDEX_NAME.fullmatch(name) else role_of_words(name, filled, rows)


def _role_of_lists(name: str, cells: pa.Array, lengths: np.ndarray) -> Role:
    widths = np.bincount(lengths)
    # Lists of many lengths are tags or tokens, not points in one space.
    if widths.max() < LEAST_LISTED_SHARE * len(lengths):
        return "ignored"
    if name in names.VECTORS:
        return "embedding"
    whole = not pc.any(pc.match_substring_regex(cells, r"\.\d*[1-9]|[eE]-")).as_py()
    if whole and name in names.TOKENS:
        return "ignored"
    return (
        "list"
        if widths.argmax() < (SHORTEST_WHOLE_EMBEDDING if whole else SHORTEST_EMBEDDING)
        else "embedding"
    )
