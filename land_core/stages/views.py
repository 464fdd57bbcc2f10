"""The representations of rows that the model uses beside the diffusion geometry.

Each view is computed on first use, for the data's own points and for new rows alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.words import Words


@dataclass(frozen=True)
class SideColumns:
    """Columns beside a text, such as a respondent's age. The model uses one only if the answers show that it
    matters. The fields' names are also those of stored files.
    """

    column_of: Ints  # (features,) the column that each feature belongs to, or -1 for none of these
    factor: Floats  # () what their features were multiplied by: so little that no distance notices them

    @property
    def features(self) -> Ints:
        """The features that belong to side columns."""
        return np.flatnonzero(self.column_of >= 0)

    @property
    def groups(self) -> list[Ints]:
        """For each column, the positions of its features among `features`."""
        own = self.column_of[self.features]
        return [np.flatnonzero(own == column) for column in np.unique(own)]

    def in_full(self, coordinates: Floats) -> Floats:
        """Undo `factor`, so that the side columns count in distances like any others."""
        restored = np.array(coordinates)
        restored[:, self.features] /= self.factor
        return restored


# How many points smooth a direction, and the weight of their mean.
NEIGHBOURS, NEIGHBOURS_WEIGHT = 10, 1.5


def unit(rows: Floats) -> Floats:
    """Scale rows to unit length. Rows of zeros stay as they are."""
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-12)


def checked_inner(inner: ArrayLike, rows: int, width: int | None = None) -> Floats:
    """`inner` as an array, which is not copied. Raises ValueError unless it has a vector for each row."""
    array = np.asarray(inner)
    shaped = array.ndim == 2 and array.shape == (rows, width or max(array.shape[1], 1))
    if not (shaped and array.dtype.kind in "iuf" and np.isfinite(array).all()):
        raise ValueError(
            f"inner must have {width or 'one or more'} finite numbers for each of the {rows} rows."
        )
    return array


class Views:
    """Views of any rows, given their `coordinates` in the anchors' frame and their `nearest` points."""

    def __init__(
        self,
        coordinates: Floats,
        nearest: Ints,
        points: "PointViews",
        texts: Sequence[str] = (),
        inner: Floats | None = None,
    ) -> None:
        self._coordinates, self._nearest = coordinates, nearest[:, :NEIGHBOURS]
        self._points, self._texts, self._inner = points, texts, inner

    @cached_property
    def direction(self) -> Floats:
        """(rows, features) unit vectors from the data's centre."""
        return self._points.direction_of(self._coordinates)

    @cached_property
    def smoothed_direction(self) -> Floats:
        """The direction averaged with the nearest points' directions, which cancels one row's noise."""
        mixed, count = self.direction.copy(), self._nearest.shape[1]
        for block in blocks(len(mixed) if count else 0, count * mixed.shape[1]):
            mixed[block] += NEIGHBOURS_WEIGHT * self._points.direction[self._nearest[block]].mean(axis=1)
        return unit(mixed)

    @cached_property
    def inner(self) -> Floats:
        """(rows, width) unit vectors from the centre of the inner layer, if the geometry has one.

        Rows that come without that layer take their nearest points' mean. A row of zeros stays zero.
        """
        if self._inner is None:
            return self._points.inner[self._nearest].mean(axis=1)
        known = self._inner.any(axis=1, keepdims=True)
        return unit(self._inner.astype(np.float32) - self._points.inner_centre) * known

    @cached_property
    def ranks(self) -> Floats:
        """(rows, features) each value's rank in its column, so that random splits fall where the rows are."""
        ranks = np.empty(self._coordinates.shape, np.float32)
        for column, ordered in enumerate(self._points.ordered_columns):
            values = self._coordinates[:, column]
            ranks[:, column] = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
        return ranks

    @cached_property
    def side(self) -> Floats:
        """(rows, side features) with unit variance in each column. It exists only with side columns."""
        return self._points.side_of(self._coordinates)

    @cached_property
    def words(self) -> csr_array:
        """(rows, terms) TF-IDF. It exists only where the geometry has words."""
        vocabulary = self._points.vocabulary
        assert vocabulary
        return vocabulary.matrix if self is self._points else vocabulary.of(self._texts)


class PointViews(Views):
    """Views of the data's own points. They set the centre, scales and ranks that new rows are viewed by."""

    def __init__(
        self,
        coordinates: Floats,
        nearest: Ints,
        vocabulary: Words | None,
        side: SideColumns | None = None,
        inner: Floats | None = None,
    ) -> None:
        super().__init__(coordinates, nearest, self, inner=inner)
        self.vocabulary, self._side = vocabulary, side

    def side_of(self, placed: Floats) -> Floats:
        """The `side` view of rows that are `placed` in the anchors' frame."""
        assert self._side
        own = self._coordinates[:, self._side.features].astype(np.float64)
        spread = own.var(axis=0)
        for group in self._side.groups:
            spread[group] = np.sqrt(spread[group].sum()) or 1
        return ((placed[:, self._side.features] - own.mean(axis=0)) / spread).astype(np.float32)

    def direction_of(self, placed: Floats) -> Floats:
        """The `direction` view of rows that are `placed` in the anchors' frame."""
        return unit(placed - self._centre).astype(np.float32)

    @cached_property
    def _centre(self) -> Floats:
        # Coordinates are in typical row sizes. Clipping keeps one outlier from dragging the centre away.
        return np.clip(self._coordinates, -30, 30).mean(axis=0, dtype=np.float64)

    @cached_property
    def inner_centre(self) -> Floats:
        """(width,) the mean of the points' inner layer, which is most of each one's."""
        assert self._inner is not None
        return self._inner.mean(axis=0, dtype=np.float64).astype(np.float32)

    @cached_property
    def ordered_columns(self) -> Floats:
        """(features, points) each column's values, ascending."""
        return np.sort(self._coordinates.T, axis=1)
