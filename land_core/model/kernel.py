"""The Gaussian process's covariance function: a weighted sum of terms, each on its own coordinates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.atlas import USUAL_GROUPS

# Each kind of data has its usual weights and noise. The weights are those of the plain diffusion geometry,
# the whitened one, the features, each row's direction, and that direction averaged with its neighbours'.
VECTORS = (0.65, 0.65, 0.3, 0, 0), 0.08
TABLE = (0.4, 0.4, 0.4, 0.4, 0), 0.1
EMBEDDING = (0.5, 0.4, 0.2, 0.15, 0.4), 0.1
TEXTS = (0.25, 0.15, 0.1, 0.25, 0.55), 0.15
WORDS_WEIGHT, INNER_WEIGHT, INTERCEPT_WEIGHT = 1.0, 0.15, 0.2
DECAY, LOCAL_DECAY = 0.5, 2.0  # inverse length scales in the diffusion geometries
# An embedding has so many features or more, and its variance spreads over so many directions, and over
# such a share of its columns. Raw pixels fail the last test, since their margins hardly vary.
EMBEDDING_FEATURES, EMBEDDING_DIRECTIONS, EMBEDDING_COLUMNS = 128, 12, 0.6

# A term whose second argument is fixed. It maps some rows' coordinates to (rows, fixed points) values.
BoundTerm = Callable[[Any], Floats]


@dataclass(frozen=True)
class Term(ABC):
    """One summand of the kernel. Its values leave out `weight`, which the kernel applies."""

    coordinates: Any  # (points, dimensions) float32
    weight: float
    view: str = ""  # the attribute of `Views` that gives new rows these coordinates, if there is one

    @abstractmethod
    def against(self, right: Ints) -> BoundTerm:
        """Fix the second argument at the points `right`, so that their share of the work is done once."""

    def gram(self, points: Ints) -> Floats:
        """Return (points, points)."""
        return self.against(points)(self.coordinates[points])


@dataclass(frozen=True)
class ExponentialTerm(Term):
    """exp(-decay · Euclidean distance)."""

    decay: float = 1.0
    dimensions: tuple[int, ...] | None = None  # the columns of `coordinates` that count, if not all

    def against(self, right: Ints) -> BoundTerm:
        columns = self.dimensions or slice(None)
        # With the squared norms as two more columns, one product gives the squared distances.
        others = _with_norms(self.coordinates[right][:, columns], 1, norm_column=-1).T

        def evaluate(rows: Floats) -> Floats:
            values = _with_norms(rows[:, columns], -2, norm_column=-2) @ others
            np.sqrt(np.abs(values, out=values), out=values)
            values *= -self.decay
            return np.exp(values, out=values)

        return evaluate


class LinearTerm(Term):
    """The inner product of unit rows. With this term alone, the process would be a linear model."""

    def against(self, right: Ints) -> BoundTerm:
        others = self.coordinates[right].T
        return lambda rows: rows @ others


class SparseLinearTerm(Term):
    """The same for sparse rows."""

    def against(self, right: Ints) -> BoundTerm:
        others = self.coordinates[right].T.tocsr()
        return lambda rows: (rows @ others).toarray()


@dataclass(frozen=True)
class Kernel:
    """Call it with two arrays of points to get their (left, right) covariance."""

    terms: tuple[Term, ...]
    noise: float  # the variance of an answer around the truth

    @cached_property
    def prior_variance(self) -> float:
        """The kernel's value between any point and itself."""
        return sum(term.weight for term in self.terms)

    def __call__(self, left: Ints, right: Ints) -> Floats:
        return self.against(right)(left)

    def against(self, right: Ints) -> Callable[[Ints], Floats]:
        """Fix the second argument at the points `right`, for many calls."""
        bound = [term.against(right) for term in self.terms]

        def values(left: Ints) -> Floats:
            total = np.zeros((len(left), len(right)), np.float32)
            for term, evaluate in zip(self.terms, bound, strict=True):
                part = evaluate(term.coordinates[left])
                part *= term.weight
                total += part
            return total

        return values

    def noisy_gram(self, points: Ints) -> Floats:
        """The covariance of answers on `points`, noise included, in double precision for factorising."""
        gram = self(points, points).astype(np.float64)
        np.fill_diagonal(gram, self.prior_variance + self.noise)
        return gram


def default_kernel(geometry: Geometry, groups: int = USUAL_GROUPS, local: bool = False) -> Kernel:
    """The kernel before tuning. Its first two terms are always the diffusion geometries.

    `groups` sets their time scale, as the number of groups that the diffusion still keeps apart.
    With `local`, an answer hardly affects distant rows, so that the classes' names go on labelling those.
    """
    atlas, views = geometry.atlas, geometry.views
    if geometry.words:
        weights, noise = TEXTS
    else:
        weights, noise = EMBEDDING if _is_embedding(geometry) else TABLE if geometry.table else VECTORS
    plain, whitened = atlas.charts(groups)
    terms: list[Term] = [
        ExponentialTerm(plain, weights[0], decay=LOCAL_DECAY if local else DECAY),
        ExponentialTerm(whitened, weights[1], decay=LOCAL_DECAY if local else DECAY),
        ExponentialTerm(atlas.features, weights[2]),
    ]
    for view, weight in zip(("direction", "smoothed_direction"), weights[3:], strict=True):
        if weight:
            terms.append(LinearTerm(getattr(views, view), weight, view))
    if geometry.words:
        terms.append(SparseLinearTerm(views.words, WORDS_WEIGHT, "words"))
    if geometry.inner is not None:
        terms.append(LinearTerm(views.inner, INNER_WEIGHT, "inner"))
    if weights[3] and not local:
        terms.append(LinearTerm(np.ones((len(plain), 1), np.float32), INTERCEPT_WEIGHT))
    return Kernel(tuple(terms), noise)


def one_hot(classes: Ints, count: int) -> Floats:
    """Return (len(classes), count): the regression targets for these classes."""
    return (classes[:, None] == np.arange(count)).astype(np.float64)


def pad_classes(scores: Floats, count: int) -> Floats:
    """Give (rows, classes) `scores` a column of zeros for each later class, up to `count` in all."""
    return scores if scores.shape[1] >= count else np.pad(scores, ((0, 0), (0, count - scores.shape[1])))


def _with_norms(rows: Floats, factor: float, norm_column: int) -> Floats:
    """`factor * rows` with two more columns: the rows' squared norms in one, and ones in the other."""
    padded = np.ones((len(rows), rows.shape[1] + 2), rows.dtype)
    np.multiply(rows, factor, out=padded[:, :-2])
    padded[:, norm_column] = np.einsum("ij,ij->i", rows, rows)
    return padded


def _is_embedding(geometry: Geometry) -> bool:
    """Whether the variance is spread over many directions, where a linear model does well."""
    features, some = geometry.atlas.features, slice(None, None, len(geometry.points) // 1000 + 1)
    if features.shape[1] < EMBEDDING_FEATURES:
        return False

    def spread_over(variances: Floats, count: float) -> bool:
        return bool(variances.sum() ** 2 > count * (variances**2).sum())

    columns = geometry.anchors.coordinates[some].var(axis=0, dtype=np.float64)
    # The features are half-whitened, so squaring their variances gives the original ones.
    directions = features[some].var(axis=0) ** 2
    return spread_over(directions, EMBEDDING_DIRECTIONS) and spread_over(
        columns, EMBEDDING_COLUMNS * len(columns)
    )
