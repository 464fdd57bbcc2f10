"""From a search query to rows, best first. Answers play no part, so the order holds while one answers."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from app.errors import Conflict, Invalid
from app.features.texts.queries import embed_query
from app.services.search.columns import column_named, column_names
from app.services.search.scan import rows_holding
from app.services.search.words import Words
from app.session.prepared import Prepared
from app.store.rows import Rows
from land_core.exploring.nearest import nearest_rows
from land_core.numerics.arrays import Flags, Ints

MAX_RESULTS = 1000
MAX_QUERY = 500  # characters
Match = Literal["words", "value", "row", "meaning", "like", "note"]


@dataclass(frozen=True)
class Query:
    text: str | None = None
    like: int | None = None
    column: str | None = None
    meaning: bool = False


class Found(NamedTuple):
    row: int
    match: Match


def has_texts(rows: Rows) -> bool:
    return "text" in rows.manifest.roles


def find(prepared: Prepared, rows: Rows, query: Query, count: int) -> list[Found]:
    """`rows` are those of `prepared`, less any columns that must not be searched."""
    typed = (query.text or "").strip()
    if (query.text is None) == (query.like is None):
        raise Invalid("Give either q, the words to find, or like, a row.")
    if query.like is not None:
        if query.column is not None or query.meaning:
            raise Invalid("column and meaning go with q, not with like.")
        return _found(rows_like(prepared, query.like, count), "like")
    if not typed or "\0" in typed:
        raise Invalid("q needs some words to find, and cannot hold a NUL character.")
    if query.meaning:
        if query.column is not None:
            raise Invalid("A search by meaning covers the whole text, so it takes no column.")
        return _found(rows_meaning(prepared, typed, count), "meaning")
    if query.column is None:
        return _anywhere(prepared, rows, typed, count)
    column = column_named(rows, query.column)
    if column.feature is not None:
        return _found(np.flatnonzero(column.compared(typed))[:count], "value")
    only = [column.position]
    return _found(rows_holding(rows, Words.of(typed), typed, only, only)[:count], "words")


def _found(rows: Ints | list[int], match: Match) -> list[Found]:
    return [Found(int(row), match) for row in rows]


def rows_like(prepared: Prepared, row: int, count: int, among: Flags | None = None) -> Ints:
    prepared.check_row(row)
    features = prepared.rows.features
    count = count if prepared.geometry.usable[row] else 0
    near = nearest_rows(prepared.geometry, features, features[row], count + 1, among=among)
    return near[near != row][:count]


def rows_meaning(prepared: Prepared, typed: str, count: int, among: Flags | None = None) -> Ints:
    if not has_texts(prepared.rows):
        raise Invalid("Only texts can be searched by meaning, and this dataset has none.")
    features = embed_query(prepared.rows, typed)
    if features is None:
        raise Conflict("The model that embedded these texts is not on this server. Search by words instead.")
    return nearest_rows(prepared.geometry, prepared.rows.features, features, count, among=among)


def _anywhere(prepared: Prepared, rows: Rows, typed: str, count: int) -> list[Found]:
    words = Words.of(typed)
    numbered, only = numbered_row(rows, typed)
    found = [] if only else _found(_in_any_column(rows, words, typed)[:count], "words")
    if numbered is not None and all(each.row != numbered for each in found):
        return [*found[: max(count - 2, 1)], Found(numbered, "row"), *found[max(count - 2, 1) :]][:count]
    if not found and len(words.folded) > 1 and has_texts(rows):
        with suppress(Conflict):
            return _found(rows_meaning(prepared, typed, count), "meaning")
    return found


def every_match(rows: Rows, typed: str, *, whole: bool) -> Ints:
    """All rows that hold the words, best first. A bare number names a row only if no cell holds it."""
    numbered, only = numbered_row(rows, typed)
    found = [] if only else _in_any_column(rows, Words.of(typed, whole=whole), typed, every=True)
    return np.array(found or ([] if numbered is None else [numbered]), np.intp)


def _in_any_column(rows: Rows, words: Words, typed: str, *, every: bool = False) -> list[int]:
    if not rows.manifest.columns:
        return []
    searched = list(column_names(rows))
    text_columns = sorted(set(searched).difference(rows.manifest.feature_columns))  # 5 must not find 0.25
    return rows_holding(rows, words, typed, text_columns, searched, every=every)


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
