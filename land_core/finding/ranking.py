"""How promising each point is, given the answers."""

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


NOISE = 4.0
# The broad aspect's shares to choose among. Long texts have words enough, and though their embedding
# ranks the typical members well, it buries the last few, which decide how much must be read.
SHORT_SHARES, LONG_SHARES = (0.02, 0.08, 0.2, 0.5), (0.01, 0.02, 0.04, 0.07)
LONG_TEXT = 100  # words and pairs
SHARPNESS = 0.5
RIVALS = 1000  # unread points among which the members are ranked


def _noise(members: Flags) -> Floats:
    """The members together weigh as much as the others, however few they are."""
    found = members.sum()
    return NOISE / np.where(members, max((len(members) - found) / max(found, 1), 1), 1)


def ridge_scores(
    aspects: tuple[Aspect, Aspect], share: float, points: Ints, members: Flags, prior: Floats
) -> Floats:
    """For all points, `prior` as the answers correct it: near 1 for members, and near -1 for the others."""
    shares, noise = (1 - share, share), _noise(members)
    taught = [aspect.of(points) for aspect in aspects]

    def spread(weights: Floats, onto: list[Aspect]) -> Floats:
        parts = zip(shares, taught, onto, strict=True)
        return sum(part * to.scores(own.slopes(weights)) for part, own, to in parts) + weights.sum()

    # From nothing each time: an answer may be undone, and the result must depend on the answers alone.
    system = LinearOperator((len(points),) * 2, lambda v: spread(v, taught) + noise * v, dtype=np.float64)
    weights, _ = cg(system, 2.0 * members - 1 - prior[points], rtol=2e-3, maxiter=40)
    return prior + spread(weights, list(aspects))


def broad_share(aspects: tuple[Aspect, Aspect], points: Ints, members: Flags) -> float:
    """The share under which each member, had it been left out, would have ranked highest."""
    unread = np.setdiff1d(np.arange(len(aspects[0].scale)), points)
    both = np.concatenate([points, unread[:: len(unread) // RIVALS + 1]])
    fine, broad = (aspect.of(points).likeness(aspect.of(both)) for aspect in aspects)
    wanted, size, merits = 2.0 * members - 1, len(points), []
    is_long = aspects[0].matrix.nnz > LONG_TEXT * len(aspects[0].scale)
    shares = LONG_SHARES if is_long else SHORT_SHARES
    for share in shares:
        kernel = (1 - share) * fine + share * broad + 1
        inverse = np.linalg.inv(kernel[:, :size] + np.diag(_noise(members)))
        weights = inverse @ wanted
        left_out = wanted - weights / np.diag(inverse)
        rivals = np.sort(np.concatenate([weights @ kernel[:, size:], left_out[~members]]))
        ahead = 1 - np.searchsorted(rivals, left_out[members]) / max(len(rivals), 1)
        merits.append(-np.log(ahead + 0.01).sum())
    return float(np.exp(softmax(SHARPNESS * np.array(merits)) @ np.log(shares)))


MOST_TAUGHT, MOST_WEIGHED = 1500, 500  # answers, so that a step stays short
THINNING_STEP = 250
MOST_PRESUMED, PRESUMED_SHARE = 250, 0.2  # of the unread
FIRST_SHARE, SHARE_WITHOUT_WORDS = 0.1, 0.9
WEIGHINGS = np.unique((8 * 1.3 ** np.arange(60)).astype(int))  # numbers of answers


class Ranking:
    def __init__(self, geometry: Geometry, titles: Sequence[str] | None) -> None:
        self._geometry, self._aspects = geometry, aspects_of(geometry, titles)
        self._nursery = TreeCache(geometry.views)
        self._weighed = lru_cache(16)(partial(_weighed, self._aspects))

    def scores(self, points: Ints, members: Flags, query: Floats | None, turn: int) -> Floats:
        """`query` is a direction. `turn` counts the rows that are read or passed over."""
        prior = np.zeros(len(self._geometry.points))
        if query is not None:
            prior += self._geometry.views.direction @ query / (1 + members.sum())
        if not members.any() and (query is None or turn % 3 == 2):
            return self._wide(points, turn)
        if not len(points):
            return prior
        share = self._share(points, members)
        kept = _thinned(members, MOST_TAUGHT, len(members) // THINNING_STEP * THINNING_STEP)
        points, members = points[kept], members[kept]
        presumed = self._presumed(points, turn)
        taught = np.concatenate([points, presumed]), np.pad(members, (0, len(presumed)))
        scores = ridge_scores(self._aspects, share, *taught, prior)
        if self._geometry.table and members.any() and not members.all():
            forest = self._nursery.forest(points, members.astype(np.intp), 2)
            scores += 2 * forest.scores(np.arange(len(scores)))[:, 1]
        return scores

    def _presumed(self, points: Ints, turn: int) -> Ints:
        """Unread texts that stand for the others, since those that were read all resemble members.

        Each turn draws anew, so that a member among them is held back only once.
        """
        if not self._geometry.words:
            return points[:0]
        unread = np.flatnonzero(np.bincount(points, minlength=len(self._geometry.points)) == 0)
        size = min(MOST_PRESUMED, int(PRESUMED_SHARE * len(unread)))
        return np.random.default_rng(turn).choice(unread, size, replace=False)

    def _wide(self, points: Ints, turn: int) -> Floats:
        """With no member to go by, in turn: the heart of a group, and what is least like all that is read."""
        size = len(self._geometry.points)
        if turn % 2 and len(points):
            latest = points[-MOST_TAUGHT:]
            return ridge_scores(self._aspects, 0.5, latest, np.zeros(len(latest), bool), np.zeros(size))
        scores = -np.argsort(self._geometry.tree.order) / size
        return scores - np.bincount(points, minlength=size)

    def _share(self, points: Ints, members: Flags) -> float:
        if not self._geometry.words:
            return SHARE_WITHOUT_WORDS
        early = members[: WEIGHINGS[len(points) >= WEIGHINGS].max(initial=0)]
        if early.sum() < 3:
            return FIRST_SHARE
        kept = _thinned(early, MOST_WEIGHED, len(early))
        return self._weighed(points[kept].tobytes(), members[kept].tobytes())


def _weighed(aspects: tuple[Aspect, Aspect], points: bytes, members: bytes) -> float:
    return broad_share(aspects, np.frombuffer(points, np.intp), np.frombuffer(members, bool))


def _thinned(members: Flags, most: int, stop: int) -> Ints:
    """The positions from `stop` on, and at most `most` before it, evenly spread. The rarer kind gets half."""
    kinds = sorted((np.flatnonzero(members[:stop] == kind) for kind in (True, False)), key=len)
    sizes = min(len(kinds[0]), most // 2), min(len(kinds[1]), most - min(len(kinds[0]), most // 2))
    kept = [
        kind[np.arange(size) * len(kind) // max(size, 1)] for kind, size in zip(kinds, sizes, strict=True)
    ]
    return np.sort(np.concatenate([*kept, np.arange(stop, len(members))]))
