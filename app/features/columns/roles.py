"""Guesses what one of a table's columns is for, from its name and a sample of its cells."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.columns import names
from app.features.columns.dates import are_dates
from app.features.columns.names import EXPORTED_NAME, ID_NAME, INDEX_NAME, LABEL_NAME, SUGGESTED_NAME
from app.features.columns.numbers import Parsed, list_lengths, parse
from app.features.columns.words import (
    ROWS_FOR_A_COUNTER,
    ROWS_FOR_A_SERIAL,
    WORDS_IN_A_PHRASE,
    WORDS_IN_A_SENTENCE,
    mean_words,
    role_of_words,
)
from app.options.reading import Role

LEAST_NUMERIC_SHARE = 0.6
LEAST_LISTED_SHARE = 0.8
LEAST_WHOLE_IDS = 0.75
SHORTEST_EMBEDDING, SHORTEST_WHOLE_EMBEDDING = 8, 32
MOST_CLASSES, MOST_NUMBERED_CLASSES = 200, 20
# With fewer answers than these, a column of sentences holds remarks on a few rows.
LEAST_ANSWERED, LEAST_ANSWERED_IF_ASKED, FEWEST_ANSWERS = 0.2, 0.05, 5
DIGITS_IN_A_NAMED_CODE, DIGITS_IN_ANY_CODE = 4, 9
UNIX_SECONDS = (6e8, 2.2e9)  # 1989 to 2039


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
    if whole and SUGGESTED_NAME.fullmatch(name) and _name_classes(cells, numbers):
        return "label"
    if len(numbers) < LEAST_NUMERIC_SHARE * filled:
        return _role_of_text(
            name, cells.take(np.union1d(np.flatnonzero(known), parsed.unreadable)), len(cells)
        )
    if LABEL_NAME.fullmatch(name) and (whole or "label" in name.lower()):
        return "label"
    if INDEX_NAME.fullmatch(name) or (ID_NAME.fullmatch(name) and (whole or _are_split_ids(cells, numbers))):
        return "id"
    if not whole:
        return "number"
    if 19e6 < numbers.min() <= numbers.max() < 21e12 and name not in names.SERIALS and are_dates(cells, 1):
        return "date"
    if counts_rows(name, position, cells, numbers, rows[known]):
        return "id"
    return role_of_code(name, cells.filter(known), numbers) or "number"


def role_if_compared(cells: pa.Array, decimal: str | None) -> Role:
    """The role for a column that was left out, if the user wants it compared after all."""
    if not len(filled := _filled(cells)):
        return "category"
    if len(parse(filled, decimal or ".").unreadable) <= (1 - LEAST_NUMERIC_SHARE) * len(filled):
        return "number"
    if are_dates(filled):
        return "date"
    return "text" if mean_words(filled) >= WORDS_IN_A_PHRASE else "category"


def mostly_blank(cells: pa.Array) -> bool:
    return 2 * len(_filled(cells)) < len(cells)


def is_open_question(name: str, cells: pa.Array) -> bool:
    """Whether enough rows fill this mostly blank column of sentences for it to be compared."""
    asked = "?" in name or name in names.TEXTS
    least = (LEAST_ANSWERED_IF_ASKED if asked else LEAST_ANSWERED) * len(cells)
    return len(answers := _filled(cells)) >= least and len(pc.unique(answers)) >= FEWEST_ANSWERS


def looks_partly_labelled(cells: pa.Array, role: Role) -> bool:
    """Whether someone seems to have begun labelling rows in this mostly blank column."""
    if role not in ("number", "category", "id"):
        return False
    classes = pc.unique(_filled(cells))
    if role != "number":
        few = len(classes) <= (MOST_CLASSES if role == "category" else MOST_NUMBERED_CLASSES)
        return few and mean_words(classes) < WORDS_IN_A_SENTENCE
    codes = pc.all(pc.match_substring_regex(classes, r"^-?\d\d?(\.0)?$")).as_py()
    return codes and len(classes) <= MOST_NUMBERED_CLASSES and len(cells) >= ROWS_FOR_A_SERIAL


def _are_split_ids(cells: pa.Array, numbers: np.ndarray) -> bool:
    """Whether numbers with some fractions are IDs, as where sample 002 was split into 002.1 and 002.2."""
    mostly_whole = np.mean(numbers == np.round(numbers)) >= LEAST_WHOLE_IDS
    return bool(mostly_whole or _share(cells, r"^\s*0\d+([.,]\d+)?\s*$") > 0.1)


def _name_classes(cells: pa.Array, numbers: np.ndarray) -> bool:
    """Whether the cells repeat as classes do. Under the same name, others are replies in prose or amounts."""
    filled = _filled(cells)
    return 2 * len(pc.unique(filled)) <= len(filled) and np.abs(numbers).max(initial=0) <= MOST_CLASSES


def _filled(cells: pa.Array) -> pa.Array:
    """The cells that are not blank."""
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


def counts_rows(name: str, position: int, cells: pa.Array, numbers: np.ndarray, rows: np.ndarray) -> bool:
    """Whether a column merely numbers the rows. `numbers` come from the ascending row numbers `rows`."""
    in_step = np.diff(numbers) == np.diff(rows)
    if len(np.unique(numbers)) < len(numbers):
        # The index of joined tables starts again with each.
        named = names.COUNTER_NAME.fullmatch(name) and (name or position == 0)
        return bool(named and len(numbers) >= ROWS_FOR_A_COUNTER and in_step.mean() >= 0.7)
    if names.COUNTER_NAME.fullmatch(name) or _share(cells, r"^\s*0[0-9]+\s*$"):
        return True
    if len(numbers) >= ROWS_FOR_A_COUNTER and in_step.all():
        return True
    # Counters after the rows were shuffled, or filtered.
    shuffled = np.ptp(numbers) <= np.ptp(rows) * 1.01
    filtered = position == 0 and (np.diff(numbers) > 0).all()
    return len(numbers) >= ROWS_FOR_A_SERIAL and bool(shuffled or filtered)


def role_of_code(name: str, cells: pa.Array, numbers: np.ndarray) -> Role | None:
    """The role of whole numbers that name things, such as phones and postcodes, or None for measurements.

    `cells` are those that hold the `numbers`.
    """
    positive = numbers[numbers > 0]
    if len(positive) < 0.8 * len(numbers) or name in names.QUANTITIES:
        return None
    digits = np.floor(np.log10(positive)).astype(int) + 1
    usual = int(np.bincount(digits).argmax())
    one_length = np.mean(digits == usual) >= 0.95
    grouping: Role = "category" if 2 * len(np.unique(numbers)) <= len(numbers) else "id"
    if (name in names.PLACES and usual >= 3) or (name in names.CODES and (one_length or grouping != "id")):
        return grouping
    if _share(cells, r"^\s*[$€£¥₹]|,\d{3}") > 0.5:
        return None
    if usual >= DIGITS_IN_A_NAMED_CODE and name in names.SERIALS:
        return "id"
    if usual >= DIGITS_IN_A_NAMED_CODE and one_length and name in names.NUMBERED:
        return grouping
    if _share(cells, r"^\s*\+\d[\d ]{8,}$") > 0.8:
        return "id"
    # Four digits with a leading zero may be a time of day.
    if _share(cells, r"^\s*0\d{4,}\s*$") >= 0.03:
        return grouping
    is_long = usual >= DIGITS_IN_ANY_CODE and one_length and len(numbers) >= ROWS_FOR_A_SERIAL
    return "id" if is_long and not _are_measurements(positive) else None


def _are_measurements(numbers: np.ndarray) -> bool:
    """Whether long numbers are measurements: they are rounded, lie close together, or are Unix times."""
    low, middle, high = np.quantile(numbers, [0.02, 0.5, 0.98])
    is_time = any(
        UNIX_SECONDS[0] < low / unit <= high / unit < UNIX_SECONDS[1] for unit in (1, 1e3, 1e6, 1e9)
    )
    return bool(is_time or np.mean(numbers % 100 == 0) > 0.5 or high - low < 1e-6 * middle)


def _share(cells: pa.Array, pattern: str) -> float:
    return pc.mean(pc.match_substring_regex(cells, pattern)).as_py() or 0.0
