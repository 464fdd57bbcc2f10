"""What `adaptive` knows of a session at the moment when it chooses a question."""

from functools import cached_property

import numpy as np

from land_core.model import Posterior
from land_core.numerics.arrays import Floats, Ints
from land_core.strategies.base import Evidence
from land_core.strategies.candidates import FEW_CLASSES, Pool, Pools, PosteriorGivenPending

SETTLED_BELOW = 0.04  # the share of rows in doubt
SMALL_BELOW = 0.2  # a class's rows, as a share of the classes' mean
LEAST_BORDER_SHARE, MOST_BORDER_SHARE = 0.35, 0.65
LATEST_ANSWERS = 20  # these show whether new classes still turn up


class Turn:
    """The facts that the table in `adaptive` goes by, and the candidates that `questions` chooses among.

    Attributes
    ----------
    spent : ndarray of shape (asked,)
        The points that must not be asked about.
    new_groups : list of ndarray
        As `questions.new_groups` gives them.
    """

    def __init__(
        self, posterior: Posterior, pools: Pools, evidence: Evidence, pending: Ints, new_groups: list[Ints]
    ) -> None:
        self.posterior, self.pools, self.evidence, self.new_groups = posterior, pools, evidence, new_groups
        self.geometry = posterior.checkpoint.experts.geometry
        self._pending, self.spent = pending, evidence.spent(pending)
        pools.updates.sync(posterior)
        self._given_pending: dict[Pool, PosteriorGivenPending] = {}
        self._at(pools.modes)

    @property
    def asked(self) -> int:
        """The number of questions so far, whether answered, skipped or pending. Painted points count too."""
        return len(self.spent)

    def every(self, period: int, offset: int = 0) -> bool:
        """True on one turn in `period`."""
        return self.asked % period == offset

    def on_share(self, share: float, step: float) -> bool:
        """True on that `share` of the turns, evenly spread, given an irrational `step`."""
        return self.asked * step % 1 < share

    @property
    def modes(self) -> PosteriorGivenPending:
        """The posterior at the modes and misfits."""
        return self._at(self.pools.modes)

    @property
    def border(self) -> PosteriorGivenPending:
        """The posterior at the border."""
        return self._at(self.border_pool)

    @cached_property
    def border_pool(self) -> Pool:
        """It is chosen on first use, because many sessions never need it."""
        return self.pools.border(self.evidence, self.posterior.class_count)

    @property
    def classes_met(self) -> int:
        """The number of classes with an answer. It is below `class_count` if some have only a name."""
        return int(np.count_nonzero(self.posterior.answer_counts))

    @cached_property
    def class_sizes(self) -> Floats:
        """About how many rows each class has."""
        pool = self.pools.modes
        sizes = np.bincount(self.modes.best, pool.mass, max(self.posterior.class_count, 2)).astype(float)
        sizes[: len(pool.other_rows)] += pool.other_rows
        return sizes

    @cached_property
    def small_classes(self) -> Ints:
        """The classes with far fewer rows than the others. There are none among very many classes."""
        small = self.class_sizes < SMALL_BELOW * self.class_sizes.mean()
        return np.flatnonzero(small & (1 < self.posterior.class_count <= FEW_CLASSES))

    @property
    def small_share(self) -> float:
        """The share of questions for the small classes: half if they are all but one, as in a search.

        It falls quickly with more large classes, whose borders hold most of the errors.
        """
        return (len(self.small_classes) / (self.posterior.class_count - 1)) ** 2 / 2

    @cached_property
    def border_share(self) -> float:
        """The share of questions for the border.

        Linear terms and trees learn most from the border, so it follows their weight in the model. It falls
        while new classes keep turning up, since modes are the better place to look for those.
        """
        posterior, checkpoint = self.posterior, self.posterior.checkpoint
        if self.classes_met < 2 or not (others := 1 - checkpoint.diffusion_share):
            return 0
        latest = posterior.classes[-LATEST_ANSWERS:]
        new = (posterior.answer_counts[latest] == 1) & (latest >= checkpoint.experts.named_classes)
        return float(np.clip(others, LEAST_BORDER_SHARE, MOST_BORDER_SHARE) * (1 - new.mean()))

    @property
    def misfit_period(self) -> int:
        """It is short once few rows are in doubt. A table's misfits are more often of a rare class."""
        mass = self.pools.modes.mass * self.modes.answerable
        if mass @ self.modes.doubts < SETTLED_BELOW * mass.sum():
            return 2
        return 8 if self.geometry.table else 12

    @property
    def misfits_are_answered(self) -> bool:
        """False once the annotator has skipped many of the misfits."""
        misfits, evidence = self.geometry.atlas.misfits, self.evidence
        return np.isin(evidence.skipped, misfits).sum() <= np.isin(evidence.answered, misfits).sum() / 2 + 3

    def add_pending(self, point: int) -> None:
        """Go on to the next turn, with `point` as one more pending question."""
        self._pending, self.spent = np.append(self._pending, point), np.append(self.spent, point)
        row = next(filter(None, (pool.factor_row(point) for pool in self._given_pending.values())), None)
        if row is None:  # the point is in neither pool, so the cheap update is not possible
            self._given_pending.clear()
            self._at(self.pools.modes)
            return
        for pool in self._given_pending.values():
            pool.add_pending(point, row)

    def _at(self, pool: Pool) -> PosteriorGivenPending:
        if pool not in self._given_pending:
            self._given_pending[pool] = PosteriorGivenPending(
                pool, self.posterior, self.pools.updates, self.evidence, self._pending
            )
        return self._given_pending[pool]
