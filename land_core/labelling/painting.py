"""Painting a scene: the pixels that a stroke covers, and the few of them that train the model.

Places are (x, y) from the scene's top left corner, so that pixel (0, 0) has its centre at (0.5, 0.5).
A pixel is covered if its centre is.
"""

import math
import operator
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from land_core.numerics.arrays import Floats, Ints
from land_core.results import no_rows

# A stroke trains the model on one pixel for each few of the square root of its area, up to a limit.
PIXELS_ACROSS_A_TEACHER, MOST_TEACHERS = 4, 8


@dataclass(frozen=True, eq=False)
class Painted:
    """Rows that keep a given label and are never asked about, without training the model.

    It is immutable: build it once with `of`, and hand the same object to `Learner.restore` at every step.

    Attributes
    ----------
    rows : ndarray of shape (painted,)
        The rows, ascending.
    codes : ndarray of shape (painted,)
        Each row's position in `labels`.
    labels : tuple
        The labels in use.
    """

    rows: Ints = field(default_factory=no_rows)
    codes: Ints = field(default_factory=no_rows)
    labels: tuple[Any, ...] = ()

    @classmethod
    def of(cls, labels: Mapping[int, Any]) -> "Painted":
        """Build it from a mapping.

        Parameters
        ----------
        labels : mapping of int to hashable
            The label of each painted row.

        Returns
        -------
        Painted
        """
        code_of: dict[Hashable, int] = {}
        rows = np.fromiter(map(operator.index, labels), np.intp)
        order = np.argsort(rows)
        listed = list(labels.values())
        codes = np.fromiter((code_of.setdefault(listed[at], len(code_of)) for at in order.tolist()), np.intp)
        return cls(rows[order], codes, tuple(code_of))

    def among(self, rows: Ints) -> tuple[Ints, Ints]:
        """Find which of some rows are painted.

        Parameters
        ----------
        rows : ndarray of shape (n,)
            Row numbers.

        Returns
        -------
        positions, codes : ndarray of shape (found,)
            The positions in `rows` of the painted ones, and the positions of their labels in `labels`.
        """
        if not len(self.rows):
            return no_rows(), no_rows()
        places = np.searchsorted(self.rows, rows).clip(max=len(self.rows) - 1)
        found = np.flatnonzero(self.rows[places] == rows)
        return found, self.codes[places[found]]


def teachers(rows: Ints, width: int) -> Ints:
    """Positions in a stroke's `rows` of the few pixels that train the model. `width` is the scene's.

    They are the middles of equal parts, which spreads them and keeps them from a carelessly drawn edge.
    """
    places = np.column_stack(np.divmod(rows, width)).astype(np.float64)

    def middles(part: Ints, count: int) -> list[int]:
        offsets = places[part] - places[part].mean(axis=0)
        if count == 1:
            return [int(part[np.square(offsets).sum(axis=1).argmin()])]
        part = part[np.argsort(offsets[:, offsets.var(axis=0).argmax()], kind="stable")]
        cut = len(part) * (count // 2) // count
        return middles(part[:cut], count // 2) + middles(part[cut:], count - count // 2)

    count = min(math.ceil(math.sqrt(len(rows)) / PIXELS_ACROSS_A_TEACHER), MOST_TEACHERS)
    return np.sort(middles(np.argsort(rows), count)) if count else no_rows()


FARTHEST = 1e9  # the largest coordinate or radius
MOST_CROSSINGS = 1_000_000  # how often a whole path may cross a line of pixels
Shape = tuple[int, int]  # height and width


@dataclass(frozen=True)
class Area:
    """Runs of rows that do not overlap, so that the size is known before any row is listed."""

    starts: Ints
    stops: Ints

    def __len__(self) -> int:
        return int((self.stops - self.starts).sum())

    def rows(self) -> Ints:
        """Ascending; a pixel's row is `y * width + x`."""
        return _ranges(self.starts, self.stops - self.starts)


def outlined(corners: ArrayLike, shape: Shape) -> Area:
    """The inside of a polygon. Where the outline winds around twice, that is still inside.

    >>> outlined([(1, 0), (3, 0), (3, 2), (1, 2)], (5, 10)).rows().tolist()
    [1, 2, 11, 12]
    """
    start = _places(corners, 3)
    end = np.roll(start, -1, axis=0)
    edge, line = _lines(np.minimum(start, end)[:, 1], np.maximum(start, end)[:, 1], shape)
    (x, y), (across, down) = start[edge].T, (end - start)[edge].T
    crossing = x + (line + 0.5 - y) / down * across
    order = np.lexsort((crossing, line))
    line, crossing = line[order], crossing[order]
    inside = np.flatnonzero(np.cumsum(np.sign(down[order])))
    return _area(line[inside], crossing[inside], crossing[inside + 1], shape)


def brushed(path: ArrayLike, radius: float, shape: Shape) -> Area:
    """All within `radius` of a path of one place or more.

    >>> brushed([(0.5, 1.5), (3.5, 1.5)], 0.5, (5, 10)).rows().tolist()
    [10, 11, 12, 13]
    """
    start = _places(path, 1)
    if not 0 < radius <= FARTHEST:
        raise ValueError(f"The radius must be above 0, not {radius!r}.")
    end = np.vstack([start[1:], start[-1:]])
    top, bottom = np.minimum(start, end)[:, 1] - radius, np.maximum(start, end)[:, 1] + radius
    leg, line = _lines(top, bottom, shape)
    (x, y), (across, down) = start[leg].T, (end - start)[leg].T
    # A leg is the union of circles along it. On each line of pixels, the circle that reaches farthest to a
    # side is the one that meets the line where its tangent is parallel to the leg.
    lean = radius * across * np.sign(down) / np.maximum(np.hypot(across, down), 1e-12)
    reaches = []
    for side in (-1, 1):
        level = (side * across > 0).astype(float)
        along = np.divide(line + 0.5 - y + side * lean, down, out=level, where=np.abs(down) > 1e-9).clip(0, 1)
        half = np.sqrt(np.maximum(radius**2 - (line + 0.5 - y - along * down) ** 2, 0))
        reaches.append(x + along * across + side * half)
    return _area(line, reaches[0], reaches[1], shape)


def _places(given: ArrayLike, fewest: int) -> Floats:
    places = np.asarray(given, np.float64)
    if places.ndim != 2 or places.shape[1] != 2 or len(places) < fewest:
        raise ValueError(f"Give {fewest} or more places, each as x and y.")
    if not (np.abs(places) <= FARTHEST).all():
        raise ValueError(f"A place's x and y must be numbers within {FARTHEST:,.0f} of the corner.")
    return places


def _first_centre(edges: Floats, side: int) -> Ints:
    """The first pixel whose centre is at or after each of `edges`, from 0 to `side`."""
    return np.ceil(edges - 0.5).clip(0, side).astype(np.int64)


def _lines(top: Floats, bottom: Floats, shape: Shape) -> tuple[Ints, Ints]:
    """Every pair of a segment, given by its `top` and `bottom`, and a line of pixels that it crosses."""
    first = _first_centre(top, shape[0])
    counts = _first_centre(bottom, shape[0]) - first
    if counts.sum() > MOST_CROSSINGS:
        raise ValueError("The path is too long. Draw it in several parts.")
    return np.repeat(np.arange(len(first)), counts), _ranges(first, counts)


def _ranges(firsts: Ints, counts: Ints) -> Ints:
    """Concatenate range(first, first + count) for each pair."""
    return np.arange(counts.sum()) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)


def _area(line: Ints, left: Floats, right: Floats, shape: Shape) -> Area:
    """The union of spans, each from `left` to `right` on its `line` of pixels."""
    starts, stops = (line * shape[1] + _first_centre(edge, shape[1]) for edge in (left, right))
    order = np.argsort(starts, kind="stable")
    reached = np.maximum.accumulate(np.maximum(starts, stops)[order])
    return Area(np.maximum(starts[order], np.concatenate([[0], reached])[:-1]), reached)
