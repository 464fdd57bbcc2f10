"""How alike two points are: a weighted sum of exp(-distance) over several spaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from land_core.arrays import Floats, Ints


@dataclass(frozen=True)
class Space:
    coordinates: Floats  # (points, dimensions) float32
    weight: float
    steepness: float = 1.0

    def likeness(self, left: Ints, right: Ints) -> Floats:
        """Return (left, right) values of exp(-steepness·distance)."""
        # With the squared norms as two more columns, one product gives the squared distances.
        ones, others = self.coordinates[left], self.coordinates[right]
        values = _padded(ones, -2, first=True) @ _padded(others, 1, first=False).T
        np.sqrt(np.abs(values, out=values), out=values)
        values *= -self.steepness
        return np.exp(values, out=values)


@dataclass(frozen=True)
class Kernel:
    spaces: tuple[Space, ...]
    noise: float  # the variance of an answer around the truth

    @cached_property
    def prior_variance(self) -> float:
        return sum(space.weight for space in self.spaces)

    def __call__(self, left: Ints, right: Ints) -> Floats:
        total = np.zeros((len(left), len(right)), np.float32)
        for space in self.spaces:
            values = space.likeness(left, right)
            values *= space.weight
            total += values
        return total

    def observed(self, points: Ints) -> Floats:
        """The covariance of answers on `points`, in double precision, for factorising."""
        gram = self(points, points).astype(np.float64)
        np.fill_diagonal(gram, self.prior_variance + self.noise)
        return gram


def _padded(rows: Floats, factor: float, first: bool) -> Floats:
    squares, ones = np.einsum("ij,ij->i", rows, rows), np.ones(len(rows), rows.dtype)
    return np.column_stack([rows * factor, *((squares, ones) if first else (ones, squares))])


def one_hot(classes: Ints, count: int) -> Floats:
    return (classes[:, None] == np.arange(count)).astype(np.float64)
