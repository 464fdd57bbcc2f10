"""Features of the columns that are not plain numbers: categories, dates and embeddings."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.errors import Invalid
from app.features.dates import find_day_first, parse_dates
from app.features.extraction import Extraction
from app.features.fitted import fit_once
from app.features.lists import list_lengths, parse_lists
from app.features.numbers import without_missing
from app.phrases import quote

MOST_CATEGORIES = 32
RICH_WEIGHT = 12  # A text or an embedding counts for as much as this many columns.


@dataclass
class Block:
    """Some of a table's features, made from a batch of its cells and the number of its first row."""

    width: int
    encode: Callable[[int, pa.RecordBatch], np.ndarray]
    weight: float | None = None  # Its total variance beside other blocks; None to leave it as it is.


@dataclass
class Column:
    key: str  # What its fit is stored as.
    name: str
    position: int
    sample: pa.Array
    gaps: Counter[str]  # The table's missing cells, by column.


def category_block(column: Column, extraction: Extraction) -> Block:
    """One-hot. Two categories are then as far apart as two rows typically are in a standardised number."""

    def fit() -> dict[str, Any]:
        counts = Counter(pc.utf8_lower(without_missing(column.sample)).drop_null().to_pylist())
        if not counts:
            raise _holds_none(column, "values")
        return {"categories": json.dumps(sorted(counts, key=lambda c: (-counts[c], c))[:MOST_CATEGORIES])}

    categories = json.loads(str(fit_once(column.key, extraction, fit)["categories"]))
    # Rare, new and missing categories get the last row, which is all zeros.
    codes = np.eye(len(categories) + 1, len(categories), dtype=np.float32)

    def encode(start: int, batch: pa.RecordBatch) -> np.ndarray:
        cells = pc.utf8_lower(without_missing(batch.column(column.position)))
        column.gaps[column.name] += cells.null_count
        return codes[pc.index_in(cells, pa.array(categories, cells.type)).fill_null(-1).to_numpy()]

    return Block(len(categories), encode)


def date_block(column: Column, extraction: Extraction) -> Block:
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


def embedding_block(column: Column, extraction: Extraction) -> Block:
    def fit() -> dict[str, Any]:
        sample = column.sample[:: max(1, len(column.sample) // 500)]
        lengths = list_lengths(sample)
        if not lengths.any():
            raise _holds_none(column, "lists of numbers, such as [0.1, 0.2]")
        width = int(np.bincount(lengths[lengths > 0]).argmax())
        return {"mean": np.ma.masked_invalid(parse_lists(sample, width)[0]).mean(axis=0).filled(0)}

    mean = fit_once(column.key, extraction, fit)["mean"]

    def encode(start: int, batch: pa.RecordBatch) -> np.ndarray:
        matrix, lengths = parse_lists(batch.column(column.position), len(mean))
        if len(odd := np.flatnonzero((lengths > 0) & (lengths != len(mean)))):
            raise Invalid(
                f"Row {start + odd[0]} of {quote(column.name)} is a list of {lengths[odd[0]]:,} numbers, but "
                f"the embeddings have {len(mean):,} (rows count from 0). Make them all with one model."
            )
        finite = np.abs(matrix) <= np.finfo(np.float32).max
        column.gaps[column.name] += int((~finite.all(axis=1)).sum())
        return np.where(finite, matrix, mean)

    return Block(len(mean), encode, RICH_WEIGHT)


def _holds_none(column: Column, what: str) -> Invalid:
    return Invalid(
        f"The column {quote(column.name)} has no {what}. Give it another role in the option “roles”."
    )
