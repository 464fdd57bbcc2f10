"""Features of the columns that are not plain numbers: categories, dates, lists and embeddings."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.errors import Invalid
from app.features.cells import EMBEDDING_WEIGHT, Block
from app.features.columns.dates import find_day_first, parse_dates
from app.features.columns.numbers import list_lengths, parse_lists, without_missing
from app.features.columns.words import folded
from app.features.extraction import Extraction, fit_once
from app.phrases import quote
from app.readers.spellings import is_missing

MOST_CATEGORIES = 32


@dataclass
class Column:
    key: str  # The name under which its fitted parameters are stored.
    name: str
    position: int
    sample: pa.Array
    gaps: Counter[str]  # The table's missing cells, by column.


def category_block(column: Column, extraction: Extraction) -> Block:
    """One-hot features, so that two categories are about as far apart as two standardised numbers.

    Each category beyond the commonest gets a pseudo-random unit vector, from a hash of its name.
    """

    def fit() -> dict[str, Any]:
        counts = Counter(filter(None, map(_category, column.sample.to_pylist())))
        if not counts:
            raise _holds_none(column, "values")
        commonest = sorted(counts, key=lambda c: (-counts[c], c))[:MOST_CATEGORIES]
        return {"categories": json.dumps(commonest), "has_more": len(counts) > MOST_CATEGORIES}

    fitted = fit_once(column.key, extraction, fit)
    places = {name: place for place, name in enumerate(json.loads(str(fitted["categories"])))}

    def encode(start: int, batch: pa.RecordBatch) -> np.ndarray:
        cells = batch.column(column.position).dictionary_encode()
        if "has_more" in fitted:
            names = [*map(_category, cells.dictionary.to_pylist())]
        else:  # Fitted by a release that ignored letter case alone.
            names = pc.utf8_lower(without_missing(cells.dictionary)).to_pylist()
        codes = np.zeros((len(names), len(places)), np.float32)  # Missing and new categories stay so.
        for code, name in zip(codes, names, strict=True):
            if name in places:
                code[places[name]] = 1
            elif name and fitted.get("has_more"):
                code[:] = _direction(name, len(places))
        indices = cells.indices.to_numpy()
        column.gaps[column.name] += int(np.array([not name for name in names])[indices].sum())
        return codes[indices]

    return Block(len(places), encode)


def _category(cell: str) -> str:
    """The cell's category, or "" if it is missing. "None" is a category, as in the answers to "Pain?"."""
    name = folded(cell)
    return "" if name != "none" and is_missing(name) else name


def _direction(name: str, width: int) -> np.ndarray:
    bits = np.unpackbits(np.frombuffer(hashlib.shake_128(name.encode()).digest(width), np.uint8))[:width]
    return (2.0 * bits - 1) / np.sqrt(width)


def date_block(column: Column, extraction: Extraction) -> Block:
    """One feature: the standardised time."""
    shown, ambiguous = find_day_first(column.sample)
    given = extraction.options.day_first
    said = shown if given is None else given

    def fit() -> dict[str, Any]:
        seconds = parse_dates(column.sample, said is not False)
        seconds = seconds[np.isfinite(seconds)]
        if not len(seconds):
            raise _holds_none(column, "dates, such as 2024-12-31")
        return {"day_first": said is not False, "median": np.median(seconds), "spread": seconds.std() or 1.0}

    fitted = fit_once(column.key, extraction, fit)
    day_first = bool(fitted["day_first"]) if said is None else said
    if ambiguous and said is None:
        extraction.warn(
            f"In the column {quote(column.name)}, {quote(ambiguous)} was read with the "
            f"{'day before the month' if day_first else 'month before the day'}, but it could be either. "
            "If that is wrong, set the option “day_first”."
        )

    def encode(start: int, batch: pa.RecordBatch) -> np.ndarray:
        seconds = parse_dates(batch.column(column.position), day_first)
        column.gaps[column.name] += int(np.isnan(seconds).sum())
        return np.nan_to_num((seconds - fitted["median"]) / fitted["spread"])[:, None]

    return Block(1, encode)


def list_block(column: Column, extraction: Extraction) -> Block:
    """Each position in a short list counts as a standardised column of numbers."""

    def fit() -> dict[str, Any]:
        matrix = _lists_in(column, column.sample)
        deviation = matrix.std(axis=0).filled(0)
        return {"mean": matrix.mean(axis=0).filled(0), "deviation": np.where(deviation > 0, deviation, 1)}

    fitted = fit_once(column.key, extraction, fit)
    width = len(fitted["mean"])

    def encode(start: int, batch: pa.RecordBatch) -> np.ndarray:
        matrix = parse_lists(batch.column(column.position), width)[0]
        return np.where(_finite(matrix, column), (matrix - fitted["mean"]) / fitted["deviation"], 0)

    return Block(width, encode, min(width, EMBEDDING_WEIGHT))


def _finite(matrix: np.ndarray, column: Column) -> np.ndarray:
    """Which numbers float32 can hold. A row with any other counts as one of the column's gaps."""
    finite = np.abs(matrix) <= np.finfo(np.float32).max
    column.gaps[column.name] += int((~finite.all(axis=1)).sum())
    return finite


def _lists_in(column: Column, cells: pa.Array) -> np.ma.MaskedArray:
    """The lists of the commonest length."""
    lengths = list_lengths(cells)
    if not lengths.any():
        raise _holds_none(column, "lists of numbers, such as [0.1, 0.2]")
    matrix = parse_lists(cells, int(np.bincount(lengths[lengths > 0]).argmax()))[0]
    return np.ma.masked_where(~(np.abs(matrix) <= np.finfo(np.float32).max), matrix)


def embedding_block(column: Column, extraction: Extraction) -> Block:
    """The user's vectors as they are, with their mean in place of any gaps."""

    def fit() -> dict[str, Any]:
        matrix = _lists_in(column, column.sample[:: max(1, len(column.sample) // 500)])
        return {"mean": matrix.mean(axis=0).filled(0)}

    mean = fit_once(column.key, extraction, fit)["mean"]

    def encode(start: int, batch: pa.RecordBatch) -> np.ndarray:
        matrix, lengths = parse_lists(batch.column(column.position), len(mean))
        if len(odd := np.flatnonzero((lengths > 0) & (lengths != len(mean)))):
            raise Invalid(
                f"Row {start + odd[0]} of {quote(column.name)} is a list of {lengths[odd[0]]:,} numbers, but "
                f"the embeddings have {len(mean):,} (rows count from 0). Make them all with one model."
            )
        return np.where(_finite(matrix, column), matrix, mean)

    return Block(len(mean), encode, EMBEDDING_WEIGHT)


def _holds_none(column: Column, what: str) -> Invalid:
    return Invalid(
        f"The column {quote(column.name)} has no {what}. Give it another role in the option “roles”."
    )
