"""What the model makes of a pool, when held questions count as answered the way that it expects."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from land_core.learning.model import Posterior
from land_core.learning.model.updates import Updates
from land_core.numerics.arrays import Floats, Ints
from land_core.strategies.beliefs import Beliefs, contest, doubt
from land_core.strategies.candidates import Pool

MOST_HELD = 128  # more are passed over, but turn no question elsewhere


class Ties(NamedTuple):
    """A point's row in the Cholesky factor, were it answered next."""

    to_answers: Floats
    to_held: Floats
    own: float


class Prospect:
    def __init__(
        self, pool: Pool, posterior: Posterior, updates: Updates, skipped: Ints, held: Ints, spent: Ints
    ) -> None:
        pool.follow(updates)
        self._pool, self._noise = pool, posterior.stage.kernel.noise
        self.links = pool.links_of(held[:MOST_HELD], updates)
        self._left = pool.variance - np.einsum("ij,ij->j", self.links, self.links)
        scores = posterior.blended(pool.scores(posterior.class_count), pool.points)
        best, second, self._margin = contest(scores)
        variance, doubts = self._uncertainty()
        free = ~np.isin(pool.points, spent, kind="table")
        answerable = pool.skips.answerable(posterior.recent, skipped)
        self.beliefs = Beliefs(pool.points, scores, best, second, variance, doubts, free, answerable)

    def ties(self, point: int) -> Ties | None:
        """None for a point outside the pool."""
        if not len(places := np.flatnonzero(self._pool.points == point)):
            return None
        at = places[0]
        return Ties(self._pool.links[:, at], self.links[:, at], self.beliefs.variance[at] ** 0.5)

    def hold(self, point: int, ties: Ties) -> None:
        """One row of work, where starting again would take one for each held question."""
        if len(self.links) < MOST_HELD:
            link = (self._pool.link(point, ties.to_answers) - ties.to_held @ self.links) / ties.own
            self.links, self._left = np.vstack([self.links, link]), self._left - link**2
        variance, doubts = self._uncertainty()
        free = self.beliefs.free & (self._pool.points != point)
        self.beliefs = replace(self.beliefs, variance=variance, doubts=doubts, free=free)

    def _uncertainty(self) -> tuple[Floats, Floats]:
        variance = np.maximum(self._left, 0) + self._noise
        return variance, doubt(self._margin, variance)
