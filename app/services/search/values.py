"""Finding a row by its number or place, and rows by the value of a number."""

import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from app.errors import Invalid
from app.store.rows import Rows

_NUMBER = r"\s*([-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[-+]?\d+)?)\s*"
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "": operator.eq, "=": operator.eq, "<": operator.lt, ">": operator.gt,
    "<=": operator.le, ">=": operator.ge, "≤": operator.le, "≥": operator.ge,
}  # fmt: skip


def numbered_row(rows: Rows, typed: str) -> tuple[int | None, bool]:
    """The row that `412`, `#412`, `row 412` or a scene's `12, 30` names, and whether no more can be meant."""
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
