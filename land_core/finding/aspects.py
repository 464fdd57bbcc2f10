"""The two aspects in which the ranking sees the points: a fine, sparse one and a broad, dense one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack, issparse
from scipy.spatial.distance import cdist

from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.views import unit
from land_core.stages.words import fit_words

CENTRES, NEIGHBOURS = 256, 10
TITLE_SHARE = 0.35


@dataclass(frozen=True)
class Aspect:
    """The rows (matrix - centre) * scale, which are never formed, so that a sparse matrix stays sparse."""

    matrix: Any  # (points, dimensions) float32
    centre: Floats
    scale: Floats

    @classmethod
    def plain(cls, matrix: Any) -> "Aspect":
        return cls(matrix, np.zeros(matrix.shape[1], np.float32), np.ones(matrix.shape[0], np.float32))

    @classmethod
    def centred(cls, matrix: csr_array) -> "Aspect":
        """Unit rows from the centre, so that what all texts share does not make long ones look alike."""
        centre = np.asarray(matrix.mean(axis=0), np.float32)
        squares = matrix.power(2).sum(axis=1) - 2 * (matrix @ centre) + centre @ centre
        # A text without a known word is no unit step away from the others.
        return cls(matrix, centre, (1 / np.sqrt(np.maximum(squares, 0.5))).astype(np.float32))

    def of(self, points: Ints) -> "Aspect":
        return Aspect(self.matrix[points], self.centre, self.scale[points])

    def scores(self, slopes: Floats) -> Floats:
        return (self.matrix @ slopes - self.centre @ slopes) * self.scale

    def slopes(self, weights: Floats) -> Floats:
        """The weighted sum of the rows."""
        scaled = (weights * self.scale).astype(np.float32)
        return self.matrix.T @ scaled - scaled.sum() * self.centre

    def likeness(self, other: "Aspect") -> Floats:
        """Return (own rows, other's rows) inner products."""
        products = self.matrix @ other.matrix.T
        products = products.toarray() if issparse(products) else products
        products -= (self.matrix @ self.centre)[:, None] + other.matrix @ self.centre
        return (products + self.centre @ self.centre) * self.scale[:, None] * other.scale


def aspects_of(geometry: Geometry, titles: Sequence[str] | None = None) -> tuple[Aspect, Aspect]:
    """Words and the embedding; or without words, shared neighbours and a smooth kernel."""
    if geometry.words:
        words = geometry.views.words
        if titles and (own := fit_words(titles)):
            parts = [(1 - TITLE_SHARE) ** 0.5 * words, TITLE_SHARE**0.5 * own.matrix]
            words = hstack(parts, format="csr", dtype=np.float32)
        broad = geometry.views.direction
        if geometry.side:  # they only change the order of reading here, and may well speed it up
            broad = unit(geometry.side.in_full(broad))
        return Aspect.centred(words), Aspect.plain(broad)
    return Aspect.plain(_neighbourhoods(geometry)), Aspect.plain(_kernel_features(geometry))


def _neighbourhoods(geometry: Geometry) -> csr_array:
    size = len(geometry.points)
    near = np.column_stack([np.arange(size), geometry.neighbors.indices[:, :NEIGHBOURS]])
    values = np.full(near.size, near.shape[1] ** -0.5, np.float32)
    return csr_array((values, near.ravel(), np.arange(size + 1) * near.shape[1]), (size, size))


def _kernel_features(geometry: Geometry) -> Floats:
    """Nyström's rows, whose inner products are near exp(-distance / the median distance)."""
    points = geometry.anchors.coordinates
    chosen = np.random.default_rng(geometry.settings.seed).permutation(len(points))[:CENTRES]
    between = cdist(points[chosen], points[chosen])
    width = float(np.median(between)) or 1.0
    values, vectors = np.linalg.eigh(np.exp(-between / width))
    whitening = vectors / np.sqrt(np.maximum(values, 1e-3))
    centres, features = points[chosen].astype(np.float64), np.empty((len(points), len(chosen)), np.float32)
    for block in blocks(len(points), max(centres.shape)):
        some = points[block].astype(np.float64)
        squares = (some**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * some @ centres.T
        features[block] = np.exp(-np.sqrt(np.abs(squares)) / width) @ whitening
    return features
