"""The JSON Lines export."""

import json
import math
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from app.exports.pieces import CERTIFIED, Piece, distinct_names, further_columns, map_pieces
from app.exports.strings import CONTROLS, TEXT, as_bytes, contains_any, elementwise, joined, rewrite_where
from app.exports.types import cast_cells, column_types, holds_json, is_number, with_nulls
from app.features.columns.names import TAG_COLUMN
from app.session.labels import Labels

_NUMBER = r"^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?$"
_dumps = partial(json.dumps, ensure_ascii=False)


def write_jsonl(labels: Labels, raw: bool, executor: Executor | None = None) -> Iterator[bytes]:
    manifest = labels.state.prepared.rows.manifest
    names = manifest.column_types or [""] * len(manifest.columns)
    forms = [*map(_form, names, column_types(manifest)), "number", "typed", "typed", "number"]
    further = further_columns(labels)
    forms += [
        "bool" if name == CERTIFIED else "number" if name.startswith(TAG_COLUMN) else "typed"
        for name in further
    ]
    keys = [_dumps(name) for name in distinct_names(manifest.columns, further)]
    return map_pieces(labels, partial(_lines, keys=keys, forms=forms), executor)


def _form(type_name: str, kind: pa.DataType | None) -> str:
    if is_number(kind):
        return "float" if pa.types.is_floating(kind) else "number"
    if kind == pa.bool_():
        return "bool"
    if holds_json(type_name):
        return "json"
    return "typed" if type_name else "text"


def _lines(piece: Piece, keys: list[str], forms: list[str]) -> bytes:
    parts: list[pa.Array | str] = []
    for key, form, cells in zip(keys, forms, [*piece.own_columns(), *piece.land_columns()], strict=True):
        parts += [f"{',' if parts else '{'}{key}:", _values(cells.cast(TEXT).fill_null(""), form)]
    return as_bytes(joined(*parts, "}\n"))


def _values(cells: pa.Array, form: str) -> pa.Array:
    if form in ("number", "float"):  # JSON has no NaN and no infinity, so those stay text
        odd = pc.invert(pc.match_substring_regex(cells, _NUMBER)).to_numpy(zero_copy_only=False)
        if form == "float":
            cells = rewrite_where(
                cells, ~odd & ~contains_any(cells, b".eE"), lambda whole: joined(whole, ".0")
            )
        return rewrite_where(cells, odd, lambda texts: _values(texts, "typed"))
    if form == "bool":  # a workbook spells them in capitals
        return cast_cells(cells, pa.bool_()).cast(TEXT).fill_null("null")
    if form == "json":
        cells = rewrite_where(cells, contains_any(cells, b"NI\n"), elementwise(_strict))
        return with_nulls(cells).fill_null("null")
    cells = rewrite_where(
        cells, contains_any(cells, CONTROLS + b'"\\'), elementwise(lambda text: _dumps(text)[1:-1])
    )
    return joined('"', cells if form == "text" else with_nulls(cells), '"').fill_null("null")


def _strict(text: str) -> str:
    def finite(spelling: str) -> float | None:
        return number if math.isfinite(number := float(spelling)) else None

    return _dumps(json.loads(text, parse_constant=finite, parse_float=finite))
