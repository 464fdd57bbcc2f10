"""From a search query to rows, best first. Answers play no part, so the order holds while one answers."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from app.errors import Conflict, Invalid
from app.features.texts.queries import embed_query
from app.services.search.scan import rows_holding
from app.services.search.words import Words
from app.session.prepared import Prepared
from app.store.rows import Rows, column_label
from land_core.exploring.nearest import nearest_rows

MAX_RESULTS = 1000
MAX_QUERY = 500  # characters
Match = Literal["words", "value", "row", "meaning", "like"]
_NUMBER = r"\s*([-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[-+]?\d+)?)\s*"
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "": operator.eq, "=": operator.eq, "<": operator.lt, ">": operator.gt,
    "<=": operator.le, ">=": operator.ge, "≤": operator.le, "≥": operator.ge,
}  # fmt: skip


@dataclass(frozen=True)
class Query:
    text: str | None = None
    like: int | None = None
    column: str | None = None
    meaning: bool = False


class Found(NamedTuple):
    row: int
    match: Match


def column_names(rows: Rows) -> dict[int, str]:
    """What can be searched, by position: a table's columns, or else the features."""
    columns, roles = rows.manifest.columns, rows.manifest.roles
    if not columns:
        return dict(enumerate(rows.feature_names))
    return {
        at: column_label(columns, at) for at in range(len(columns)) if roles[at : at + 1] != ["embedding"]
    }


def position_of(rows: Rows, column: str) -> int:
    for position, name in column_names(rows).items():
        if name == column.strip():
            return position
    raise Invalid(f"There is no column “{column[:100]}” to search.")


def has_texts(rows: Rows) -> bool:
    return "text" in rows.manifest.roles


def find(prepared: Prepared, query: Query, count: int) -> list[Found]:
    rows, typed = prepared.rows, (query.text or "").strip()
    if (query.text is None) == (query.like is None):
        raise Invalid("Give either q, the words to find, or like, a row.")
    if query.like is not None:
        if query.column is not None or query.meaning:
            raise Invalid("column and meaning go with q, not with like.")
        return _like(prepared, query.like, count)
    if not typed or "\0" in typed:
        raise Invalid("q needs some words to find, and cannot hold a NUL character.")
    if query.meaning:
        if query.column is not None:
            raise Invalid("A search by meaning covers the whole text, so it takes no column.")
        return _by_meaning(prepared, typed, count)
    if query.column is not None:
        return _in_column(rows, query.column, typed, count)
    return _anywhere(prepared, typed, count)


def _like(prepared: Prepared, row: int, count: int) -> list[Found]:
    prepared.check_row(row)
    if not prepared.geometry.usable[row]:
        return []
    near = _near(prepared, prepared.rows.features[row], count + 1, "like")
    return [found for found in near if found.row != row][:count]


def _near(prepared: Prepared, features: np.ndarray, count: int, match: Match) -> list[Found]:
    nearest = nearest_rows(prepared.geometry, prepared.rows.features, features, count)
    return [Found(row, match) for row in nearest.tolist()]


def _by_meaning(prepared: Prepared, typed: str, count: int) -> list[Found]:
    if not has_texts(prepared.rows):
        raise Invalid("Only texts can be searched by meaning, and this dataset has none.")
    features = embed_query(prepared.rows, typed)
    if features is None:
        raise Conflict("The model that embedded these texts is not on this server. Search by words instead.")
    return _near(prepared, features, count, "meaning")


def _in_column(rows: Rows, name: str, typed: str, count: int) -> list[Found]:
    manifest, position = rows.manifest, position_of(rows, name)
    if not manifest.columns or position in manifest.feature_columns:
        feature = manifest.feature_columns.index(position) if manifest.columns else position
        return [Found(row, "value") for row in rows_valued(rows, feature, typed, count)]
    found = rows_holding(rows, Words.of(typed), typed, [position], [position])
    return [Found(row, "words") for row in found[:count]]


def _anywhere(prepared: Prepared, typed: str, count: int) -> list[Found]:
    rows, words = prepared.rows, Words.of(typed)
    numbered, only = numbered_row(rows, typed)
    found: list[Found] = []
    if rows.manifest.columns and not only:
        every = list(column_names(rows))
        text_columns = sorted(set(every).difference(rows.manifest.feature_columns))  # 5 must not find 0.25
        found = [Found(row, "words") for row in rows_holding(rows, words, typed, text_columns, every)[:count]]
    if numbered is not None and all(each.row != numbered for each in found):
        return [*found[: max(count - 2, 1)], Found(numbered, "row"), *found[max(count - 2, 1) :]][:count]
    if not found and len(words.folded) > 1 and has_texts(rows):
        features = embed_query(rows, typed)
        return [] if features is None else _near(prepared, features, count, "meaning")
    return found


def numbered_row(rows: Rows, typed: str) -> tuple[int | None, bool]:
    """The row that `412`, `#412`, `row 412` or a scene's `12, 30` names, and whether it can mean no more."""
    shape = rows.manifest.scene_shape
    if shape and (place := re.fullmatch(r"x?\s*(\d{1,9})[\s,;]+y?\s*(\d{1,9})", typed, re.I)):
        x, y = map(int, place.groups())
        return y * shape[1] + x if x < shape[1] and y < shape[0] else None, True
    number = re.fullmatch(r"(#|row\s*)?(\d{1,12})", typed, re.I)
    if number and int(number[2]) < rows.manifest.rows:
        return int(number[2]), bool(number[1])
    return None, False


def rows_valued(rows: Rows, feature: int, typed: str, most: int) -> list[int]:
    """The first rows whose value is `40`, `>40`, `<=40` or within `30..40`."""
    values = np.asarray(rows.values[:, feature])

    def number(text: str) -> float:
        return float(text.replace(",", "."))

    with np.errstate(over="ignore"):
        if span := re.fullmatch(rf"{_NUMBER}(?:\.\.|to){_NUMBER}", typed, re.I):
            low, high = sorted(map(number, span.groups()))
            passing = (values >= low) & (values <= high)
        elif one := re.fullmatch(rf"([<>]=?|[=≤≥]?){_NUMBER}", typed, re.I):
            passing = _COMPARISONS[one[1]](values, number(one[2]))
        else:
            name = rows.feature_names[feature]
            raise Invalid(f"“{name}” holds numbers. Search it for a value such as 40, >40, <=40 or 30..40.")
    return np.flatnonzero(passing)[:most].tolist()
