"""Columns beside a text, such as a respondent's age, which count only once the answers bear them out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.words import Words


@dataclass(frozen=True)
class SideColumns:
    column_of: Ints  # (features,) the column that each feature belongs to, or -1 for none of these
    factor: Floats  # () on their features: so small that no distance notices them

    @property
    def features(self) -> Ints:
        return np.flatnonzero(self.column_of >= 0)

    @property
    def groups(self) -> list[Ints]:
        """For each column, the positions of its features among `features`."""
        own = self.column_of[self.features]
        return [np.flatnonzero(own == column) for column in np.unique(own)]

    def in_full(self, coordinates: Floats) -> Floats:
        """As if the columns were compared like any others."""
        restored = np.array(coordinates)
        restored[:, self.features] /= self.factor
        return restored


NEIGHBOURS, NEIGHBOURS_WEIGHT = 10, 1.5


def unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-12)


class Views(ABC):
    def __init__(self, coordinates: Floats, nearest: Ints, points: "PointViews") -> None:
        self._coordinates, self._nearest, self._points = coordinates, nearest[:, :NEIGHBOURS], points

    @cached_property
    def direction(self) -> Floats:
        """(rows, features) unit vectors from the data's centre."""
        return self._points.direction_of(self._coordinates)

    @cached_property
    def surroundings(self) -> Floats:
        """The same, averaged with the nearest points', which cancels what is peculiar to one row."""
        mixed, count = self.direction.copy(), self._nearest.shape[1]
        for block in blocks(len(mixed) if count else 0, count * mixed.shape[1]):
            mixed[block] += NEIGHBOURS_WEIGHT * self._points.direction[self._nearest[block]].mean(axis=1)
        return unit(mixed)

    @cached_property
    def ranks(self) -> Floats:
        """Each value's rank in its column, so that a split at random falls where the rows are."""
        ranks = np.empty(self._coordinates.shape, np.float32)
        for column, ordered in enumerate(self._points.ordered_columns):
            values = self._coordinates[:, column]
            ranks[:, column] = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
        return ranks

    @cached_property
    def side(self) -> Floats:
        """(rows, their features) the side columns, each with unit variance. Only where there are such."""
        return self._points.side_of(self._coordinates)

    @property
    @abstractmethod
    def words(self) -> csr_array:
        """(rows, terms). Only where the geometry has words."""


class PointViews(Views):
    def __init__(
        self, coordinates: Floats, nearest: Ints, vocabulary: Words | None, side: SideColumns | None = None
    ) -> None:
        super().__init__(coordinates, nearest, self)
        self.vocabulary, self._side = vocabulary, side

    def side_of(self, placed: Floats) -> Floats:
        assert self._side
        own = self._coordinates[:, self._side.features].astype(np.float64)
        spread = own.var(axis=0)
        for group in self._side.groups:
            spread[group] = np.sqrt(spread[group].sum()) or 1
        return ((placed[:, self._side.features] - own.mean(axis=0)) / spread).astype(np.float32)

    def direction_of(self, placed: Floats) -> Floats:
        return unit(placed - self._centre).astype(np.float32)

    @cached_property
    def _centre(self) -> Floats:
        # Coordinates are in typical row sizes; a wild row must not drag the centre away from all others.
        return np.clip(self._coordinates, -30, 30).mean(axis=0, dtype=np.float64)

    @cached_property
    def ordered_columns(self) -> Floats:
        return np.sort(self._coordinates.T, axis=1)

    @property
    def words(self) -> csr_array:
        assert self.vocabulary
        return self.vocabulary.matrix


class ArrivalViews(Views):
    """Rows that were not in the data."""

    def __init__(self, placed: Floats, ties: Ints, points: PointViews, texts: Sequence[str]) -> None:
        super().__init__(placed, ties, points)
        self._texts = texts

    @cached_property
    def words(self) -> csr_array:
        assert self._points.vocabulary
        return self._points.vocabulary.of(self._texts)
