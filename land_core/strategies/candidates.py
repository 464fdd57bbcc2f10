"""The points that `adaptive` chooses among. They are few, so a question costs the same on any dataset."""

from functools import cached_property

import numpy as np
from scipy.linalg.blas import sger

from land_core.geometry import Geometry
from land_core.learning.model import Posterior
from land_core.learning.model.stage import Stage
from land_core.learning.model.watch import Watch
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.propagation import nearest_marked_ancestor
from land_core.strategies.beliefs import contest, doubt
from land_core.strategies.skips import Skips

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
