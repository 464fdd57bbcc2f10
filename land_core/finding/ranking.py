"""How likely each point is to be a member, by kernel ridge regression on the answers.

The kernel mixes two blocks of features: a sparse one that sees fine detail, and a dense one that generalises.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack, issparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial.distance import cdist
from scipy.special import softmax

from land_core.geometry import Geometry
from land_core.model.forest import TreeCache
from land_core.numerics.arrays import Flags, Floats, Ints, blocks
from land_core.stages.views import unit
from land_core.stages.words import fit_words

CENTRES = 256  # of the Nyström features
NEIGHBOURS = 10
TITLE_SHARE = 0.25  # of the words' weight
NOISE = 4.0  # the ridge penalty

# The dense block's share of the kernel: for data without words, and for texts before it can be tuned.
SHARE_WITHOUT_WORDS, FIRST_SHARE = 0.9, 0.1
# The shares that tuning chooses among. Long texts can bear more of their embedding, since it is flattened.
SHORT_SHARES, LONG_SHARES = (0.02, 0.08, 0.2, 0.5), (0.1, 0.2, 0.35, 0.6)
LONG_TEXT = 100  # words and pairs
TUNED_AT = np.unique((8 * 1.3 ** np.arange(60)).astype(int))  # numbers of answers
SHARPNESS = 0.5  # the inverse temperature with which those shares are averaged
RIVALS = 1000  # unread points among which tuning ranks the members

# Older answers are thinned to these numbers, so that a step stays short.
MOST_TRAINING, MOST_TUNING = 1500, 500
THINNING_STEP = 250  # the thinned set changes only after so many answers
MOST_PRESUMED, PRESUMED_SHARE = 250, 0.2  # presumed non-members, and their largest share of the unread

Blocks = tuple["FeatureBlock", "FeatureBlock"]  # the sparse one and the dense one


@dataclass(frozen=True)
class FeatureBlock:
    """The features (matrix - centre) * scale. They are never formed, so that a sparse matrix stays sparse."""

    matrix: Any  # (points, dimensions) float32
    centre: Floats
    scale: Floats

    @classmethod
    def plain(cls, matrix: Any) -> "FeatureBlock":
        """The matrix as it is."""
        return cls(matrix, np.zeros(matrix.shape[1], np.float32), np.ones(matrix.shape[0], np.float32))

    @classmethod
    def centred(cls, matrix: csr_array) -> "FeatureBlock":
        """Unit rows from the centre, so that what all texts share does not make long ones look alike."""
        centre = np.asarray(matrix.mean(axis=0), np.float32)
        squares = matrix.power(2).sum(axis=1) - 2 * (matrix @ centre) + centre @ centre
        # The floor keeps a text without a known word, which lies near the centre, from being scaled up.
        return cls(matrix, centre, (1 / np.sqrt(np.maximum(squares, 0.5))).astype(np.float32))

    def of(self, points: Ints) -> "FeatureBlock":
        """The rows of some points."""
        return FeatureBlock(self.matrix[points], self.centre, self.scale[points])

    def scores(self, slopes: Floats) -> Floats:
        """The product of the features with `slopes`."""
        return (self.matrix @ slopes - self.centre @ slopes) * self.scale

    def slopes(self, weights: Floats) -> Floats:
        """The weighted sum of the rows."""
        scaled = (weights * self.scale).astype(np.float32)
        return self.matrix.T @ scaled - scaled.sum() * self.centre

    def gram(self, other: "FeatureBlock") -> Floats:
        """Return (own rows, other's rows) inner products."""
        products = self.matrix @ other.matrix.T
        products = products.toarray() if issparse(products) else products
        products -= (self.matrix @ self.centre)[:, None] + other.matrix @ self.centre
        return (products + self.centre @ self.centre) * self.scale[:, None] * other.scale


def feature_blocks(geometry: Geometry, titles: Sequence[str] | None = None) -> Blocks:
    """For texts, their words and their embedding. For other data, shared neighbours and a smooth kernel."""
    if geometry.words:
        words = geometry.views.words
        if titles and (own := fit_words(titles)):
            parts = [(1 - TITLE_SHARE) ** 0.5 * words, TITLE_SHARE**0.5 * own.matrix]
            words = hstack(parts, format="csr", dtype=np.float32)
        dense = geometry.views.direction
        if geometry.side:  # side columns count in full here, since they can only change the order of reading
            dense = unit(geometry.side.in_full(dense))
        if _are_long(words):
            layers = dense if geometry.inner is None else np.hstack([dense, geometry.views.inner])
            dense = flattened(layers, dense.shape[1])  # no wider, so that a step takes no longer
        return FeatureBlock.centred(words), FeatureBlock.plain(dense)
    return FeatureBlock.plain(_neighbourhoods(geometry)), FeatureBlock.plain(_kernel_features(geometry))


def _are_long(words: csr_array) -> bool:
    return bool(words.nnz > LONG_TEXT * words.shape[0])


def flattened(rows: Floats, width: int) -> Floats:
    """Unit rows on the `width` main axes, each with only the square root of its variance.

    A few broad topics hold most of the variance of long texts' embeddings. They rank the typical members
    well, but bury the last few, which decide how much must be read.
    """
    floor = 0.1 * np.square(rows).sum() / rows.shape[1] + 1e-12  # so that axes of mere noise stay small
    if rows.shape[1] > len(rows):  # fewer columns give the same inner products
        rows = np.asarray(np.linalg.qr(rows.T, mode="r")).T
    variances, axes = np.linalg.eigh((rows.T @ rows).astype(np.float64))
    return unit(rows @ (axes / (np.abs(variances) + floor) ** 0.25)[:, -width:].astype(np.float32))


def _neighbourhoods(geometry: Geometry) -> csr_array:
    size = len(geometry.points)
    near = np.column_stack([np.arange(size), geometry.neighbors.indices[:, :NEIGHBOURS]])
    values = np.full(near.size, near.shape[1] ** -0.5, np.float32)
    return csr_array((values, near.ravel(), np.arange(size + 1) * near.shape[1]), (size, size))


def _kernel_features(geometry: Geometry) -> Floats:
    """Nyström features, whose inner products approximate exp(-distance / the median distance)."""
    points = geometry.anchors.coordinates
    chosen = np.random.default_rng(geometry.settings.seed).permutation(len(points))[:CENTRES]
    between = cdist(points[chosen], points[chosen])
    width = float(np.median(between)) or 1.0
    values, vectors = np.linalg.eigh(np.exp(-between / width))
    whitening = vectors / np.sqrt(np.maximum(values, 1e-3))
    centres, features = points[chosen].astype(np.float64), np.empty((len(points), len(chosen)), np.float32)
    for part in blocks(len(points), max(centres.shape)):
        some = points[part].astype(np.float64)
        squares = (some**2).sum(axis=1)[:, None] + (centres**2).sum(axis=1) - 2 * some @ centres.T
        features[part] = np.exp(-np.sqrt(np.abs(squares)) / width) @ whitening
    return features


def _noise(members: Flags) -> Floats:
    """Each answer's ridge penalty, such that the members together weigh as much as the others."""
    found = members.sum()
    return NOISE / np.where(members, max((len(members) - found) / max(found, 1), 1), 1)


def ridge_scores(features: Blocks, share: float, points: Ints, members: Flags, prior: Floats) -> Floats:
    """Return (points,): `prior` as the answers correct it, near 1 for members and near -1 for the others.

    `share` is the dense block's share of the kernel.
    """
    shares, noise = (1 - share, share), _noise(members)
    training = [block.of(points) for block in features]

    def spread(weights: Floats, onto: list[FeatureBlock]) -> Floats:
        parts = zip(shares, training, onto, strict=True)
        return sum(part * to.scores(own.slopes(weights)) for part, own, to in parts) + weights.sum()

    # There is no warm start, because the result must depend on the answers alone, and they may be undone.
    system = LinearOperator((len(points),) * 2, lambda v: spread(v, training) + noise * v, dtype=np.float64)
    weights, _ = cg(system, 2.0 * members - 1 - prior[points], rtol=2e-3, maxiter=40)
    return prior + spread(weights, list(features))


def dense_share(features: Blocks, points: Ints, members: Flags) -> float:
    """The dense block's share under which each member, had it been left out, would have ranked highest."""
    unread = np.setdiff1d(np.arange(len(features[0].scale)), points)
    both = np.concatenate([points, unread[:: len(unread) // RIVALS + 1]])
    sparse, dense = (block.of(points).gram(block.of(both)) for block in features)
    wanted, size, merits = 2.0 * members - 1, len(points), []
    shares = LONG_SHARES if _are_long(features[0].matrix) else SHORT_SHARES
    for share in shares:
        kernel = (1 - share) * sparse + share * dense + 1
        inverse = np.linalg.inv(kernel[:, :size] + np.diag(_noise(members)))
        weights = inverse @ wanted
        left_out = wanted - weights / np.diag(inverse)
        rivals = np.sort(np.concatenate([weights @ kernel[:, size:], left_out[~members]]))
        ahead = 1 - np.searchsorted(rivals, left_out[members]) / max(len(rivals), 1)
        merits.append(-np.log(ahead + 0.01).sum())
    return float(np.exp(softmax(SHARPNESS * np.array(merits)) @ np.log(shares)))


class Ranking:
    """Scores all points for any list of answers. It caches only what the answers determine."""

    def __init__(self, geometry: Geometry, titles: Sequence[str] | None) -> None:
        self._geometry, self._features = geometry, feature_blocks(geometry, titles)
        self._trees = TreeCache(geometry.views)
        self._tuned_share = lru_cache(16)(partial(_tuned_share, self._features))

    def scores(self, points: Ints, members: Flags, query: Floats | None, turn: int) -> Floats:
        """Return (points,). `query` is a unit vector, and `turn` counts the rows read or passed over."""
        prior = np.zeros(len(self._geometry.points))
        if query is not None:
            prior += self._geometry.views.direction @ query / (1 + members.sum())
        if not members.any() and (query is None or turn % 3 == 2):
            return self._exploring(points, turn)
        if not len(points):
            return prior
        share = self._share(points, members)
        kept = _thinned(members, MOST_TRAINING, len(members) // THINNING_STEP * THINNING_STEP)
        points, members = points[kept], members[kept]
        presumed = self._presumed_non_members(points, turn)
        training = np.concatenate([points, presumed]), np.pad(members, (0, len(presumed)))
        scores = ridge_scores(self._features, share, *training, prior)
        if self._geometry.table and members.any() and not members.all():
            forest = self._trees.forest(points, members.astype(np.intp), 2)
            scores += 2 * forest.scores(np.arange(len(scores)))[:, 1]
        return scores

    def _presumed_non_members(self, points: Ints, turn: int) -> Ints:
        """Random unread texts that train as non-members, since all that were read resemble members.

        Each turn draws anew, so that a member among them is held back only once.
        """
        if not self._geometry.words:
            return points[:0]
        unread = np.flatnonzero(np.bincount(points, minlength=len(self._geometry.points)) == 0)
        size = min(MOST_PRESUMED, int(PRESUMED_SHARE * len(unread)))
        return np.random.default_rng(turn).choice(unread, size, replace=False)

    def _exploring(self, points: Ints, turn: int) -> Floats:
        """Scores while no member is known. Turns alternate between a mode and the least familiar point."""
        size = len(self._geometry.points)
        if turn % 2 and len(points):
            latest = points[-MOST_TRAINING:]
            return ridge_scores(self._features, 0.5, latest, np.zeros(len(latest), bool), np.zeros(size))
        scores = -np.argsort(self._geometry.tree.order) / size
        return scores - np.bincount(points, minlength=size)

    def _share(self, points: Ints, members: Flags) -> float:
        if not self._geometry.words:
            return SHARE_WITHOUT_WORDS
        early = members[: TUNED_AT[len(points) >= TUNED_AT].max(initial=0)]
        if early.sum() < 3:
            return FIRST_SHARE
        kept = _thinned(early, MOST_TUNING, len(early))
        return self._tuned_share(points[kept].tobytes(), members[kept].tobytes())


def _tuned_share(features: Blocks, points: bytes, members: bytes) -> float:
    return dense_share(features, np.frombuffer(points, np.intp), np.frombuffer(members, bool))


def _thinned(members: Flags, most: int, stop: int) -> Ints:
    """The positions from `stop` on, and at most `most` before it, evenly spread. The rarer kind gets half."""
    kinds = sorted((np.flatnonzero(members[:stop] == kind) for kind in (True, False)), key=len)
    sizes = min(len(kinds[0]), most // 2), min(len(kinds[1]), most - min(len(kinds[0]), most // 2))
    kept = [
        kind[np.arange(size) * len(kind) // max(size, 1)] for kind, size in zip(kinds, sizes, strict=True)
    ]
    return np.sort(np.concatenate([*kept, np.arange(stop, len(members))]))
