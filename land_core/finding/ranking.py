"""How promising each point is, given the answers."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from land_core.finding.aspects import Aspect, aspects_of
from land_core.finding.ridge import broad_share, ridge_scores
from land_core.geometry import Geometry
from land_core.model.forest import TreeCache
from land_core.numerics.arrays import Flags, Floats, Ints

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
