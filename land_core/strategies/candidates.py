"""The pools of points that `adaptive` chooses among, and what the model believes of them.

A pool has a bounded size, so a question costs the same on any dataset. There are two: the modes of the
density, which stand for many rows each, and the border, where the classes meet.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import sger
from scipy.special import ndtr

from land_core.model import Posterior
from land_core.model.checkpoint import Checkpoint
from land_core.model.incremental import CandidatePosterior, Updates
from land_core.model.kernel import Kernel, pad_classes
from land_core.model.tuning import balanced_subset
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.stages.tree import nearest_marked_ancestor
from land_core.strategies.base import Evidence

MODES, MISFITS, BORDER_POINTS = 900, 120, 2000  # the pools' sizes
EXTRA_MODES_PER_ANSWER, MOST_EXTRA_MODES = 8, 2000  # further modes from which those are picked
MOST_CELLS = 12_000_000  # points × answers that are scored to find the border
FEW_CLASSES = 30  # with more, no single class gets special treatment
LATE_CLASS = 10  # a class is late if its first answer comes so many answers after the previous class's

DOUBT_VARIANCE = 0.3  # the variance of a margin, as a share of the variance of an answer
MOST_PENDING = 128  # further pending questions are not asked again, but do not lower the variance

SKIP_REACH = 0.2  # the kernel distance, from 0 to 1, up to which a lone skip discourages questions
# The first skips may be chance, so their effect is raised to a power that grows by 1 for so many of them.
SKIPS_PER_POWER, MOST_SKIP_POWER = 16, 2.25
BATCH = 64  # points whose inverse-distance weights are cached together


def top_two(scores: Floats) -> tuple[Ints, Ints, Floats]:
    """Each row's best class, its second best, and the margin. A lone class runs against a score of 0."""
    rows, scores = np.arange(len(scores)), pad_classes(scores, 2).copy()
    best = scores.argmax(axis=1)
    leading = scores[rows, best]
    scores[rows, best] = -np.inf
    second = scores.argmax(axis=1)
    return best, second, leading - scores[rows, second]


def doubt(margin: Floats, variance: Floats) -> Floats:
    """The chance that the second best class overtakes the best."""
    return ndtr(-margin / np.sqrt(DOUBT_VARIANCE * variance))


class Pool(CandidatePosterior):
    """Candidate points with their posterior, and the effect that skips have on them."""

    def __init__(self, checkpoint: Checkpoint, points: Ints) -> None:
        super().__init__(checkpoint, points)
        # Only the diffusion geometries say what is near a skip: in the features, all rows are far apart.
        self._diffusion = Kernel(checkpoint.kernel.terms[:2], 0)
        self._batch_weights: dict[bytes, Floats] = {}

    def answerable(self, recent: Ints, skipped: Ints) -> Floats:
        """Return (points,): near 1 where the points nearby were answered, and near 0 where skipped."""
        if not len(skipped):
            return np.ones(len(self.points))
        answers = self._nearness(self.checkpoint.support) + self._nearness(recent) + SKIP_REACH**-4
        power = min(1 + len(skipped) / SKIPS_PER_POWER, MOST_SKIP_POWER)
        return (answers / (answers + self._nearness(skipped))) ** power

    @cached_property
    def _diffusion_against(self) -> Callable[[Ints], Floats]:
        return self._diffusion.against(self.points)

    def _nearness(self, others: Ints) -> Floats:
        """The sum over `others` of distance⁻⁴. Whole batches are cached, since these lists mostly grow."""
        total = np.zeros(len(self.points))
        for start in range(0, len(others), BATCH):
            batch = others[start : start + BATCH]
            weights = self._batch_weights.get(batch.tobytes())
            if weights is None:
                inverse = 1 / (1.001 - self._diffusion_against(batch) / self._diffusion.prior_variance)
                weights = np.square(np.square(inverse)).sum(axis=0)
                if len(batch) == BATCH:
                    self._batch_weights[batch.tobytes()] = weights
            total += weights
        return total


class ModePool(Pool):
    """Modes from the head of the 𝒟ₜ order, followed by misfits: points that belong to no large group.

    Attributes
    ----------
    mass : ndarray of shape (points,)
        The number of rows that each point stands for.
    other_rows : ndarray of shape (classes,)
        The rows that no point of the pool stands for, by their class at the checkpoint.
    misfits : slice
        Where the misfits are in `points`.
    places : ndarray of shape (points,)
        Each point's place in the paper's order of questions.
    covariance : ndarray of shape (points, points)
        The posterior covariance.
    """

    def __init__(self, checkpoint: Checkpoint) -> None:
        modes, mass, self.other_rows = _choose_modes(checkpoint)
        geometry = checkpoint.experts.geometry
        misfits = geometry.atlas.misfits
        misfits = misfits[~np.isin(misfits, checkpoint.answered)][:MISFITS]
        self.mass = np.concatenate([mass, np.zeros(len(misfits))])
        self.misfits = slice(len(modes), None)
        super().__init__(checkpoint, np.concatenate([modes, misfits]))
        self.places = np.argsort(geometry.tree.order)[self.points]

    @cached_property
    def _first_covariance(self) -> Floats:
        return self._against(self.points) - self._columns.T @ self._columns

    def _reset(self) -> None:
        super()._reset()
        self.covariance = self._first_covariance.copy()

    def _apply(self, gain: Floats, residual: Floats) -> None:
        super()._apply(gain, residual)
        if len(gain):  # covariance -= outer(gain, gain), in place
            self.covariance = sger(-1.0, gain, gain, a=self.covariance.T, overwrite_a=True).T


class Pools:
    """The two pools of one checkpoint, and the `updates` that both follow."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self.updates, self.modes = checkpoint, Updates(checkpoint), ModePool(checkpoint)
        self._border: tuple[bytes, Pool] | None = None

    def border(self, evidence: Evidence, class_count: int) -> Pool:
        """It is chosen at the checkpoint, and again when a class turns up late, since that moves it."""
        firsts = np.sort(np.unique(evidence.classes, return_index=True)[1])
        late = firsts[1:][np.diff(firsts) >= LATE_CLASS] if class_count <= FEW_CLASSES else firsts[:0]
        stop = max(len(self.checkpoint.answered), 1 + int(late.max(initial=-1)))
        answered, classes = evidence.answered[:stop], evidence.classes[:stop]
        key = answered.tobytes() + classes.tobytes()
        if self._border is None or self._border[0] != key:
            points = _choose_border(Posterior(self.checkpoint, answered, classes))
            self._border = key, Pool(self.checkpoint, points)
        return self._border[1]


def _choose_modes(checkpoint: Checkpoint) -> tuple[Ints, Floats, Floats]:
    """The modes, their `mass`, and the `other_rows` of a `ModePool`.

    As answers come, this looks further down the order, and keeps the modes with most rows in doubt.
    """
    geometry, answers = checkpoint.experts.geometry, len(checkpoint.answered)
    tree = geometry.atlas.tree
    head = tree.order[: MODES + answers + min(EXTRA_MODES_PER_ANSWER * answers, MOST_EXTRA_MODES)]
    cell = nearest_marked_ancestor(tree.parent, head)
    mass = np.bincount(cell, geometry.points.counts, len(head)).astype(float)
    kept = np.flatnonzero(~np.isin(head, checkpoint.answered))
    if not answers:
        return head, mass, np.zeros(0)
    if len(head) > len(kept) + MOST_EXTRA_MODES:
        # Answered modes count only toward the classes' sizes, so a sample of them is enough.
        sample = np.union1d(kept, np.arange(0, len(head), len(head) // MOST_EXTRA_MODES))
        others = ~np.isin(sample, kept)
        share = (mass.sum() - mass[kept].sum()) / mass[sample[others]].sum()
        head, mass, kept = head[sample], mass[sample] * np.where(others, share, 1), np.flatnonzero(~others)
    best, _, margin = top_two(Posterior(checkpoint, checkpoint.answered, checkpoint.all_classes).scores(head))
    in_doubt = (mass * doubt(margin, np.array(checkpoint.kernel.prior_variance / 4)))[kept]
    kept = np.sort(kept[np.argsort(-in_doubt, kind="stable")[:MODES]])
    rest = mass.copy()
    rest[kept] = 0
    return head[kept], mass[kept], np.bincount(best, rest).astype(float)


def _choose_border(posterior: Posterior) -> Ints:
    """Points of any density with small margins. Each class gets an even share, however small it is."""
    answered = posterior.checkpoint.answered
    points = np.setdiff1d(np.arange(len(posterior.checkpoint.experts.geometry.points)), answered)
    most = max(MOST_CELLS // max(len(posterior.support), 1), BORDER_POINTS)
    if len(points) > most:
        points = np.sort(np.random.default_rng(len(answered)).choice(points, most, replace=False))
    if len(points) <= BORDER_POINTS:
        return points
    best, second, margin = top_two(posterior.scores(points))
    # A point counts for the smaller of its two best classes.
    sizes = np.bincount(best, minlength=max(posterior.class_count, 2))
    owner = np.where(sizes[second] < sizes[best], second, best)
    return points[balanced_subset(owner, BORDER_POINTS, np.argsort(margin, kind="stable"))]


class FactorRow(NamedTuple):
    """A point's row in the Cholesky factor, were it answered next."""

    answers: Floats
    pending: Floats
    diagonal: float


class PosteriorGivenPending:
    """The posterior at a pool's points, as if the pending questions were answered the way it expects.

    Such answers lower the variance near them and leave the scores alone, which spreads a team's questions.

    Attributes
    ----------
    scores : ndarray of shape (points, classes)
    best, second : ndarray of shape (points,)
        The two classes with the highest scores.
    variance, doubts : ndarray of shape (points,)
        The variance of an answer, and the chance that `second` overtakes `best`.
    free : ndarray of shape (points,)
        Whether the point may be asked about.
    answerable : ndarray of shape (points,)
        From 0 to 1, going by the skips nearby.
    gains : ndarray of shape (pending, points)
        Those of the pending questions, as `CandidatePosterior` defines them.
    """

    def __init__(
        self, pool: Pool, posterior: Posterior, updates: Updates, evidence: Evidence, pending: Ints
    ) -> None:
        pool.sync(updates)
        self._pool, self.points = pool, pool.points
        self.scores = posterior.scores_from_mean(pool.mean(posterior.class_count), pool.points)
        self.best, self.second, self._margin = top_two(self.scores)
        self.free = ~np.isin(pool.points, evidence.spent(pending), kind="table")
        self.answerable = pool.answerable(posterior.recent, evidence.skipped)
        self.gains = pool.gains_of(pending[:MOST_PENDING], updates)
        self._set_variance(pool.variance - np.einsum("ij,ij->j", self.gains, self.gains))

    @property
    def askable(self) -> Flags:
        """Which points are free, and nearer to answers than to skips."""
        return self.free & (self.answerable > 0.5)

    def argmax(self, utility: Floats, among: Flags) -> int | None:
        """The point with the highest `utility` of those flagged in `among`, if there is one."""
        return int(self.points[np.argmax(np.where(among, utility, -np.inf))]) if among.any() else None

    def factor_row(self, point: int) -> FactorRow | None:
        """None for a point outside the pool."""
        if not len(places := np.flatnonzero(self.points == point)):
            return None
        at = places[0]
        return FactorRow(self._pool.gains[:, at], self.gains[:, at], self.variance[at] ** 0.5)

    def add_pending(self, point: int, row: FactorRow) -> None:
        """Count one more question as pending, by a rank-one update."""
        self.free = self.free & (self.points != point)
        if len(self.gains) < MOST_PENDING:
            gain = (self._pool.covariance_with(point, row.answers) - row.pending @ self.gains) / row.diagonal
            self.gains = np.vstack([self.gains, gain])
            self._set_variance(self._latent_variance - gain**2)

    def _set_variance(self, latent: Floats) -> None:
        self._latent_variance = latent
        self.variance = np.maximum(latent, 0) + self._pool.checkpoint.kernel.noise
        self.doubts = doubt(self._margin, self.variance)
