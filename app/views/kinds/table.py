"""A table's row: its cells, as typed, each number against the rest of its column."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from app.options.reading import COMPARED_ROLES
from app.phrases import shortened
from app.store.expression import TOP_GENES
from app.store.rows import Rows, column_label
from app.views.drawing import normalised
from app.views.kinds.base import Preview, View
from app.views.spread import spread_of

MAX_NUMBERS = 200
MAX_TEXTS = 200
PREVIEW_CELLS = 3
PREVIEW_CHARACTERS = 80
BINS = 16
CLIPPED_SHARE = 0.01  # at each end, so that an outlier does not squeeze the rest into one bar
TYPICAL_TAIL = 0.25  # a value with more than this share of its column on each side is "typical"
RARE_PERCENT = 5


@dataclass(frozen=True)
class Percentile:
    """Where a value lies among those of its column."""

    words: str
    is_rare: bool
    bars: str  # the column's histogram, as an SVG path in a box of BINS × 20
    marker: float | None  # how far along the histogram the value lies, from 0 to 1


class Cell(NamedTuple):
    position: int
    column: str
    text: str
    is_compared: bool


@dataclass(frozen=True)
class Record(View):
    template = "views/table.html"
    longest = 5000  # characters of a cell

    texts: list[Cell]  # the columns that are not numbers, in the file's order
    numbers: list[tuple[Cell, Percentile]]  # the most unusual first
    columns: int

    @property
    def is_cut(self) -> bool:
        return any(len(cell.text) > self.longest for cell in self.texts)


def show_record(rows: Rows, row: int) -> Record:
    percentiles = Percentiles(rows.folder, rows.values[row])
    features = _shown(rows, percentiles.order(), MAX_NUMBERS)
    texts, numbers = _cells(rows, row, features)
    ranked = [(cell, percentiles.of(feature)) for cell, feature in zip(numbers, features, strict=True)]
    return Record(texts, ranked, len(rows.manifest.columns) - len(rows.hidden))


def preview_record(rows: Rows, row: int) -> Preview:
    """The longest text of several words, if there is one, then the most unusual numbers, then categories."""
    features = _shown(rows, Percentiles(rows.folder, rows.values[row]).order(), PREVIEW_CELLS)
    texts, numbers = _cells(rows, row, features)
    if not numbers and (genes := next((cell.text for cell in texts if cell.column == TOP_GENES), "")):
        return Preview(row, text=shortened(genes, 3 * PREVIEW_CHARACTERS))
    phrases = sorted(
        (cell for cell in texts if " " in cell.text.strip() and cell.text[0] != "["),
        key=lambda cell: -len(cell.text),
    )
    others = [cell for cell in texts if cell.is_compared and cell not in phrases[:1]]
    cells = (phrases[:1] + numbers + others)[:PREVIEW_CELLS]
    return Preview(row, cells=tuple((cell.column, cell.text[:PREVIEW_CHARACTERS]) for cell in cells))


def _shown(rows: Rows, features: np.ndarray, most: int) -> list[int]:
    """The first of `features` whose columns are not hidden."""
    first = features[: most + len(rows.hidden)].tolist()
    return [feature for feature in first if rows.manifest.feature_columns[feature] not in rows.hidden][:most]


def _cells(rows: Rows, row: int, features: list[int]) -> tuple[list[Cell], list[Cell]]:
    """The cells that are not features, and those of `features`."""
    columns, used = rows.manifest.columns, rows.manifest.feature_columns
    others = sorted(set(range(len(columns))).difference(used, rows.hidden))[:MAX_TEXTS]
    positions = others + [used[feature] for feature in features]
    compared = {at for at, role in enumerate(rows.manifest.roles) if role in COMPARED_ROLES}
    texts = rows.cells(row, row + 1)[0]
    cells = [
        Cell(at, column_label(columns, at), _cell_text(rows, at, texts[at]), at in compared)
        for at in positions
    ]
    return cells[: len(others)], cells[len(others) :]


def _cell_text(rows: Rows, position: int, text: str) -> str:
    """Shorten an embedding, which is a long list of numbers. Other cells are shown in full."""
    is_list = rows.manifest.roles[position : position + 1] == ["embedding"]
    return shortened(text, PREVIEW_CHARACTERS) if is_list else text


class Percentiles:
    def __init__(self, folder: Path, row: np.ndarray) -> None:
        self._folder, self._spread = folder, spread_of(folder)
        self._values = values = np.asarray(row, dtype=np.float64)
        quantiles = self._spread.quantiles
        # Equal values count on both sides, so that a column's commonest value is never unusual.
        above, below = (quantiles >= values).mean(axis=0), (quantiles <= values).mean(axis=0)
        self._known = np.isfinite(values) & np.isfinite(quantiles[0])
        self._tail, self._is_high = (
            np.where(self._known, np.minimum(above, below), TYPICAL_TAIL),
            above < below,
        )

    def order(self) -> np.ndarray:
        """The features, most unusual first. Of two equally rare values, the further out comes first."""
        spread = self._spread
        with np.errstate(all="ignore"):
            distance = np.abs(self._values - spread.at(0.5)) / (spread.high - spread.low)
        return np.lexsort((-np.nan_to_num(distance), self._tail))

    def of(self, feature: int) -> Percentile:
        bars, low, high = _histogram(self._folder, feature)
        if not self._known[feature]:
            return Percentile(
                "rarely filled" if math.isfinite(self._values[feature]) else "missing", False, bars, None
            )
        value, tail = float(self._values[feature]), float(self._tail[feature])
        marker = (
            float(value > high) if not low <= value <= high else float(normalised(np.array(value), low, high))
        )
        if tail > TYPICAL_TAIL:
            return Percentile("typical", False, bars, marker)
        end = "top" if self._is_high[feature] else "bottom"
        percent = max(round(100 * tail), 1)
        return Percentile(f"{end} {percent}%", percent <= RARE_PERCENT, bars, marker)


@lru_cache(maxsize=8192)
def _histogram(folder: Path, feature: int) -> tuple[str, float, float]:
    spread = spread_of(folder)
    column = spread.quantiles[:, feature]
    if np.isnan(column[0]):
        return "", 0.0, 0.0
    low, high = spread.usual_range(feature, CLIPPED_SHARE)
    counts = np.bincount((normalised(column, low, high) * BINS).clip(0, BINS - 1).astype(int))
    heights = np.ceil(20 * counts / counts.max()).astype(int).tolist()
    return "".join(f"M{at} 20v-{height}h.85V20z" for at, height in enumerate(heights) if height), low, high
