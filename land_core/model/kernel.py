"""How alike two points are: a weighted sum over several spaces."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.atlas import USUAL_GROUPS, Atlas

Measure = Callable[[Any], Floats]  # from some rows' coordinates to their (rows, fixed points) likeness


@dataclass(frozen=True)
class Space(ABC):
    coordinates: Any  # (points, dimensions) float32
    weight: float
    view: str = ""  # its name in `Views`, if new rows have coordinates in it

    @abstractmethod
    def against(self, right: Ints) -> Measure: ...

    def likeness(self, left: Ints, right: Ints) -> Floats:
        return self.against(right)(self.coordinates[left])


@dataclass(frozen=True)
class Distance(Space):
    """exp(-steepness·distance)."""

    steepness: float = 1.0

    def against(self, right: Ints) -> Measure:
        # With the squared norms as two more columns, one product gives the squared distances.
        others = _padded(self.coordinates[right], 1, first=False).T

        def measure(rows: Floats) -> Floats:
            values = _padded(rows, -2, first=True) @ others
            np.sqrt(np.abs(values, out=values), out=values)
            values *= -self.steepness
            return np.exp(values, out=values)

        return measure


@dataclass(frozen=True)
class PartialDistance(Distance):
    """In some of the dimensions only."""

    dimensions: tuple[int, ...] = ()

    def against(self, right: Ints) -> Measure:
        own = Distance(self.coordinates[right][:, self.dimensions], self.weight, steepness=self.steepness)
        measure = own.against(np.arange(len(right)))
        return lambda rows: measure(rows[:, self.dimensions])


class Product(Space):
    """The inner product of unit rows, with which the process is a linear model."""

    def against(self, right: Ints) -> Measure:
        others = self.coordinates[right].T
        return lambda rows: rows @ others


class SparseProduct(Space):
    def against(self, right: Ints) -> Measure:
        by_term = self.coordinates[right].T.tocsr()
        return lambda rows: (rows @ by_term).toarray()


@dataclass(frozen=True)
class Kernel:
    spaces: tuple[Space, ...]
    noise: float  # the variance of an answer around the truth

    @cached_property
    def prior_variance(self) -> float:
        return sum(space.weight for space in self.spaces)

    def __call__(self, left: Ints, right: Ints) -> Floats:
        return self.against(right)(left)

    def against(self, right: Ints) -> Callable[[Ints], Floats]:
        """The kernel with its second argument fixed, for many calls."""
        measures = [space.against(right) for space in self.spaces]

        def values(left: Ints) -> Floats:
            total = np.zeros((len(left), len(right)), np.float32)
            for space, measure in zip(self.spaces, measures, strict=True):
                part = measure(space.coordinates[left])
                part *= space.weight
                total += part
            return total

        return values

    def observed(self, points: Ints) -> Floats:
        """The covariance of answers on `points`, in double precision, for factorising."""
        gram = self(points, points).astype(np.float64)
        np.fill_diagonal(gram, self.prior_variance + self.noise)
        return gram


def _padded(rows: Floats, factor: float, first: bool) -> Floats:
    padded = np.ones((len(rows), rows.shape[1] + 2), rows.dtype)
    np.multiply(rows, factor, out=padded[:, :-2])
    padded[:, -2 if first else -1] = np.einsum("ij,ij->i", rows, rows)
    return padded


def one_hot(classes: Ints, count: int) -> Floats:
    return (classes[:, None] == np.arange(count)).astype(np.float64)


def widened(scores: Floats, count: int) -> Floats:
    """`scores` with zeros for later classes, up to `count` in all."""
    return scores if scores.shape[1] >= count else np.pad(scores, ((0, 0), (0, count - scores.shape[1])))


# The plain and the whitened diffusion geometry, the features, the direction, the surroundings; the noise.
VECTORS = (0.65, 0.65, 0.3, 0, 0), 0.08
TABLE = (0.4, 0.4, 0.4, 0.4, 0), 0.1
EMBEDDING = (0.5, 0.4, 0.2, 0.15, 0.4), 0.1
TEXTS = (0.25, 0.15, 0.1, 0.25, 0.55), 0.15
WORDS_WEIGHT, LEVEL_WEIGHT = 1.0, 0.2
STEEPNESS, LOCAL_STEEPNESS = 0.5, 2.0
FEWEST_FEATURES, FEWEST_DIRECTIONS = 128, 12  # of an embedding


def starting_kernel(geometry: Geometry, groups: int = USUAL_GROUPS, local: bool = False) -> Kernel:
    """The two diffusion geometries come first.

    With `local`, an answer says next to nothing of distant rows, and leaves them to the classes' names.
    """
    atlas, views = geometry.atlas, geometry.views
    if geometry.words:
        weights, noise = TEXTS
    else:
        weights, noise = EMBEDDING if _is_embedding(atlas) else TABLE if geometry.table else VECTORS
    plain, whitened = atlas.charts(groups)
    spaces: list[Space] = [
        Distance(plain, weights[0], steepness=LOCAL_STEEPNESS if local else STEEPNESS),
        Distance(whitened, weights[1], steepness=LOCAL_STEEPNESS if local else STEEPNESS),
        Distance(atlas.features, weights[2]),
    ]
    for view, weight in zip(("direction", "surroundings"), weights[3:], strict=True):
        if weight:
            spaces.append(Product(getattr(views, view), weight, view))
    if geometry.words:
        spaces.append(SparseProduct(views.words, WORDS_WEIGHT, "words"))
    if weights[3] and not local:  # the linear model's intercept
        spaces.append(Product(np.ones((len(plain), 1), np.float32), LEVEL_WEIGHT))
    return Kernel(tuple(spaces), noise)


def _is_embedding(atlas: Atlas) -> bool:
    """Whether the variance is spread over many directions, where a linear model does well."""
    if atlas.features.shape[1] < FEWEST_FEATURES:
        return False
    variances = atlas.features[:: len(atlas.features) // 1000 + 1].var(axis=0) ** 2  # before whitening
    return bool(variances.sum() ** 2 > FEWEST_DIRECTIONS * (variances**2).sum())
