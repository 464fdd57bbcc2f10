"""Finding the rows worth a second look."""

from dataclasses import dataclass, field
from math import isnan
from typing import Literal

import numpy as np

from app.errors import Invalid
from app.services.data import maps
from app.services.review.overruled import overruled_rows
from app.session.labels import Labels
from app.store.db.models import LabelClass
from land_core.numerics.arrays import Flags, Floats, Ints

MAX_PAGE = 1000
ROUGH = "rough:"  # marks a region that was drawn on the rough map, so that it keeps its rows on the fine one
Source = Literal["answered", "propagated", "skipped", "machine", "aside", "unanswered", "overruled"]


@dataclass(frozen=True)
class RowFilter:
    class_id: int | None = None
    source: Source | None = None
    min_confidence: float | None = None
    max_confidence: float | None = None
    region: str | None = None  # a polygon on the map: x1,y1,x2,y2,... It may start with ROUGH
    without: Flags | None = field(default=None, compare=False)  # rows to leave out
    unseen: bool = False  # a screenful may have rows that only a machine or a file has answered


@dataclass(frozen=True)
class ReviewRow:
    row: int
    label: LabelClass | None
    source: Literal["answered", "propagated"] | None
    confidence: float | None
    skipped: bool
    aside: bool = False
    machine: bool = False  # only a machine has answered it


@dataclass(frozen=True)
class ReviewPage:
    total: int
    withheld: int  # an open audit's waiting rows, which no filter finds
    rows: list[ReviewRow]


def review_rows(labels: Labels, wanted: RowFilter, offset: int, limit: int) -> ReviewPage:
    """A page of the rows that pass the filter, least confident first."""
    audit = labels.state.audit
    withheld = audit.pending if audit else []
    passing = rows_passing(labels, wanted)
    passing[withheld] = False
    rows = np.flatnonzero(passing)
    page = rows[ranked_slice(labels.prediction.confidence[rows], offset, limit)]
    return ReviewPage(len(rows), len(withheld), [described(labels, row) for row in page.tolist()])


def ranked_slice(values: Floats, offset: int, limit: int) -> Ints:
    """A slice of the stable ascending order, NaN first, without sorting the rest."""
    stop = min(offset + limit, len(values))
    if offset >= stop:
        return np.empty(0, np.intp)
    values = np.where(np.isnan(values), -np.inf, values)
    low, high = np.partition(values, [offset, stop - 1])[[offset, stop - 1]]
    window = np.flatnonzero((values >= low) & (values <= high))
    start = offset - np.count_nonzero(values < low)
    return window[np.argsort(values[window], kind="stable")[start : start + limit]]


def rows_passing(labels: Labels, wanted: RowFilter) -> Flags:
    state, prediction = labels.state, labels.prediction
    ledger = state.ledger
    listed = {"skipped": ledger.skips.keys(), "machine": ledger.by_machine, "aside": ledger.aside.keys()}
    passing = np.full(len(prediction.codes), wanted.source not in listed)
    passing[list(ledger.aside)] = False
    if wanted.source in listed:
        passing[list(listed[wanted.source])] = True
    elif wanted.source == "answered":
        passing &= prediction.answered
    elif wanted.source == "propagated":
        passing &= ~prediction.answered & (prediction.codes >= 0)
    elif wanted.source == "unanswered":
        passing &= ~prediction.answered
    elif wanted.source == "overruled":
        passing &= overruled_rows(labels)
    if (usable := state.prepared.rows.usable) is not None and wanted.source != "aside":
        passing &= usable
    if wanted.class_id is not None:
        passing &= labels.having(state.class_now(wanted.class_id).id)
    if wanted.min_confidence is not None:
        passing &= prediction.confidence >= wanted.min_confidence
    if wanted.max_confidence is not None:
        passing &= prediction.confidence <= wanted.max_confidence
    if wanted.without is not None:
        passing &= ~wanted.without
    if wanted.region:
        polygon = _polygon(wanted.region.removeprefix(ROUGH))
        passing &= maps.in_region(state.prepared, polygon, rough=wanted.region.startswith(ROUGH))
    return passing


def _polygon(text: str) -> list[tuple[float, float]]:
    try:
        numbers = [float(part) for part in text.split(",")]
        return list(zip(numbers[::2], numbers[1::2], strict=True))
    except ValueError:
        raise Invalid("A region is a list of corners on the map, written x1,y1,x2,y2 and so on.") from None


def described(labels: Labels, row: int) -> ReviewRow:
    prediction, skipped = labels.prediction, row in labels.state.ledger.skips
    code, confidence = prediction.codes[row], float(prediction.confidence[row])
    if code < 0:
        return ReviewRow(row, None, None, None, skipped, aside=row in labels.state.ledger.aside)
    return ReviewRow(
        row,
        labels.classes[code],
        "answered" if prediction.answered[row] else "propagated",
        None if isnan(confidence) else confidence,
        skipped,
        machine=row in labels.state.ledger.by_machine,
    )
