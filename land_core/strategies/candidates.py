"""The points that `adaptive` chooses among. They are few, so a question costs the same on any dataset."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import sger
from scipy.special import ndtr

from land_core.geometry import Geometry
from land_core.model import Posterior
from land_core.model.checkpoint import Stage
from land_core.model.incremental import Updates, Watch
from land_core.model.kernel import Kernel, widened
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.stages.tree import nearest_marked_ancestor

DOUBT_SPREAD = 0.6


def contest(scores: Floats) -> tuple[Ints, Ints, Floats]:
    """Each row's leading class, the runner-up, and the margin. A lone class runs against a score of 0."""
    rows, scores = np.arange(len(scores)), widened(scores, 2).copy()
    best = scores.argmax(axis=1)
    leading = scores[rows, best]
    scores[rows, best] = -np.inf
    second = scores.argmax(axis=1)
    return best, second, leading - scores[rows, second]


def doubt(margin: Floats, variance: Floats) -> Floats:
    """The chance that the runner-up overtakes the leading class."""
    return ndtr(-margin / np.sqrt(DOUBT_SPREAD * variance))


@dataclass(frozen=True)
class Beliefs:
    points: Ints
    scores: Floats  # (points, classes)
    best: Ints
    second: Ints
    variance: Floats  # of an answer
    doubts: Floats
    free: Flags  # neither answered, skipped nor held
    answerable: Floats  # from 0 to 1, going by the skips nearby

    @property
    def askable(self) -> Flags:
        return self.free & (self.answerable > 0.5)

    def worthiest(self, worth: Floats, among: Flags) -> int | None:
        return int(self.points[np.argmax(np.where(among, worth, -np.inf))]) if among.any() else None


SKIP_REACH = 0.2  # the unlikeness, from 0 to 1, up to which a lone skip puts points in doubt
SKIP_FIRMNESS, SKIPS_A_STEP = 2.25, 16
BATCH = 64


class Skips:
    def __init__(self, stage: Stage, points: Ints) -> None:
        self._stage, self._points = stage, points
        # Regions are those of the diffusion geometries alone: in the features, all rows are far apart.
        self._kernel = Kernel(stage.kernel.spaces[:2], 0)
        self._pulls: dict[bytes, Floats] = {}

    def answerable(self, recent: Ints, skipped: Ints) -> Floats:
        """For each point, from 0 to 1: whether what lies near it was answered or skipped."""
        if not len(skipped):
            return np.ones(len(self._points))
        answers = self._pull(self._stage.support) + self._pull(recent) + SKIP_REACH**-4
        # The first skips may be chance; many are a pattern.
        firmness = min(1 + len(skipped) / SKIPS_A_STEP, SKIP_FIRMNESS)
        return (answers / (answers + self._pull(skipped))) ** firmness

    @cached_property
    def _against(self) -> Callable[[Ints], Floats]:
        return self._kernel.against(self._points)

    def _pull(self, points: Ints) -> Floats:
        """The sum of inverse-distance weights. Whole batches are remembered, as these lists only grow."""
        total = np.zeros(len(self._points))
        for start in range(0, len(points), BATCH):
            batch = points[start : start + BATCH]
            pull = self._pulls.get(batch.tobytes())
            if pull is None:
                nearness = 1 / (1.001 - self._against(batch) / self._kernel.prior_variance)
                pull = np.square(np.square(nearness)).sum(axis=0)
                if len(batch) == BATCH:
                    self._pulls[batch.tobytes()] = pull
            total += pull
        return total


MODES, MISFITS = 900, 120
GROWTH, MOST_EXTRA = 8, 2000  # further modes looked at for each answer, and in all
BORDER_POINTS = 2000
MOST_CELLS = 12_000_000  # points × answers that a checkpoint looks at to find the border


class Pool(Watch):
    def __init__(self, stage: Stage, points: Ints) -> None:
        super().__init__(stage, points)
        self.skips = Skips(stage, points)


class Candidates(Pool):
    """Modes of the 𝒟ₜ order, then misfits, with their covariance."""

    def __init__(self, geometry: Geometry, stage: Stage) -> None:
        modes, mass, self.other_rows = _modes(geometry, stage)
        misfits = geometry.atlas.misfits[~np.isin(geometry.atlas.misfits, stage.answered)][:MISFITS]
        self.mass = np.concatenate([mass, np.zeros(len(misfits))])  # rows that each speaks for
        self.misfits = slice(len(modes), None)
        super().__init__(stage, np.concatenate([modes, misfits]))

    @cached_property
    def _first_covariance(self) -> Floats:
        return self._against(self.points) - self._columns.T @ self._columns

    def _restart(self) -> None:
        super()._restart()
        self.covariance = self._first_covariance.copy()

    def _take_in(self, link: Floats, news: Floats) -> None:
        super()._take_in(link, news)
        if len(link):
            self.covariance = sger(-1.0, link, link, a=self.covariance.T, overwrite_a=True).T


def border(geometry: Geometry, posterior: Posterior) -> Pool:
    """Points of any density where classes meet. Each class gets an even share, however small it is."""
    size, stage = len(geometry.points), posterior.stage
    points = np.setdiff1d(np.arange(size), stage.answered)
    most = max(MOST_CELLS // max(len(posterior.support), 1), BORDER_POINTS)
    if len(points) > most:
        points = np.sort(np.random.default_rng(len(stage.answered)).choice(points, most, replace=False))
    if len(points) <= BORDER_POINTS:
        return Pool(stage, points)
    scores = posterior.scores(points)
    best, second, margin = contest(scores)
    # A point stands for the smaller of its two classes.
    sizes = np.bincount(best, minlength=max(scores.shape[1], 2))
    owner = np.where(sizes[second] < sizes[best], second, best)
    by_owner = np.lexsort((margin, owner))
    turn = np.arange(len(points)) - np.searchsorted(owner[by_owner], owner[by_owner])
    return Pool(stage, points[np.sort(by_owner[np.argsort(turn, kind="stable")[:BORDER_POINTS]])])


def _modes(geometry: Geometry, stage: Stage) -> tuple[Ints, Floats, Floats]:
    """As answers come, look further down the order, and keep the modes where classes meet.

    Also returns the rows that each speaks for, and by class the rows that none does.
    """
    tree, answers = geometry.atlas.tree, len(stage.answered)
    head = tree.order[: MODES + answers + min(GROWTH * answers, MOST_EXTRA)]
    cell = nearest_marked_ancestor(tree.parent, head)
    mass = np.bincount(cell, geometry.points.counts, len(head)).astype(float)
    kept = np.flatnonzero(~np.isin(head, stage.answered))
    if not answers:
        return head, mass, np.zeros(0)
    if len(head) > len(kept) + MOST_EXTRA:  # of many answered modes, a sample gives the classes' sizes
        sample = np.union1d(kept, np.arange(0, len(head), len(head) // MOST_EXTRA))
        others = ~np.isin(sample, kept)
        share = (mass.sum() - mass[kept].sum()) / mass[sample[others]].sum()
        head, mass, kept = head[sample], mass[sample] * np.where(others, share, 1), np.flatnonzero(~others)
    best, _, margin = contest(Posterior(stage, stage.answered, stage.all_classes).scores(head))
    worth = (mass * doubt(margin, np.array(stage.kernel.prior_variance / 4)))[kept]
    kept = np.sort(kept[np.argsort(-worth, kind="stable")[:MODES]])
    rest = mass.copy()
    rest[kept] = 0
    return head[kept], mass[kept], np.bincount(best, rest).astype(float)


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
