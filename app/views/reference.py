"""Scores against a reference as pages draw them: learning curves, and the confusion matrix."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.services.reference.scores import Cell, Scores
from app.views.drawing import Tick, ticks

MATRIX_CLASSES = 16  # with more, the commonest mistakes are listed
MISTAKES = 15
MARKED_ANSWERS = (0, 1, 3, 10, 30, 100, 300, 1000, 10_000, 100_000)


class Curves(NamedTuple):
    """Places run from 0 to 1 along each axis."""

    lines: dict[str, list[tuple[float, float]]]
    x_ticks: list[Tick]
    y_ticks: list[Tick]


def curves(series: Mapping[str, Sequence[tuple[int, float]]]) -> Curves:
    """Each series has (answers, score) pairs. The first answers matter most, so they get the most room."""
    answers, shares = zip(*(point for points in series.values() for point in points), strict=True)
    first, last = min(answers), max(answers)
    floor = min(math.floor(10 * min(shares)), 9) / 10

    def across(count: int) -> float:
        return math.log((count + 1) / (first + 1), (last + 1) / (first + 1)) if last > first else 0.5

    marks = [count for count in MARKED_ANSWERS if count > first and 0.08 < across(count) < 0.9]
    return Curves(
        {
            name: [(across(x), (y - floor) / (1 - floor)) for x, y in points]
            for name, points in series.items()
        },
        [Tick(across(count), f"{count:,}") for count in sorted({first, *marks, last})],
        [Tick(tick.share, f"{tick.text}%") for tick in ticks(round(100 * floor), 100)],
    )


class Matrix(NamedTuple):
    names: list[str]
    cells: Counter[tuple[str | None, str]]  # by label and reference


def matrix(scores: Scores) -> Matrix | None:
    """None if the classes are too many."""
    cells = Counter({(cell.label, cell.reference): cell.rows for cell in scores.confusion})
    met = {name for pair in cells for name in pair}
    names = [name for name in scores.truth.names if name in met]
    return Matrix(names, cells) if len(names) <= MATRIX_CLASSES else None


def mistakes(scores: Scores) -> list[Cell]:
    wrong = (cell for cell in scores.confusion if cell.label != cell.reference)
    return sorted(wrong, key=lambda cell: -cell.rows)[:MISTAKES]
