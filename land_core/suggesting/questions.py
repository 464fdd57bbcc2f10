"""Whether the suggestions are of any use, and which row to ask about while they are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from land_core.model.incremental import Updates
from land_core.model.kernel import one_hot, pad_classes
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.strategies.base import Evidence
from land_core.strategies.candidates import Pool, PosteriorGivenPending
from land_core.strategies.questions import first_unmet, new_groups
from land_core.suggesting.blend import Blend, Blends, Scores

# The sequential test: the log likelihood ratio that decides it, and the probes that it needs and may take.
DECISIVE, FEWEST_PROBES, MOST_FIRST_PROBES = 2.5, 8, 16
SURPRISE = 0.1  # the chance that a probe's answer ignores even a useful suggestion
PROBE_EVERY = 8  # questions. Doubtful rows alone would understate the suggestions' worth
POOL_ROWS, POOL_SAMPLE = 1500, 20_000

IsOpen = Callable[[Ints], Flags]  # which of some rows may be asked about


class Verdict(NamedTuple):
    """What the answered probes say of the suggestions."""

    useful: bool
    settled: bool


def judge(blend: Blend, evidence: Evidence, is_open: IsOpen) -> Verdict:
    """Wald's test of the suggestions against knowing only how often each class has been answered.

    Only the probes count, since people go looking for wrong suggestions, and so does LAND.
    """
    first_pass = blend.first_pass
    # Answers beyond the probes that are due were chosen for another reason.
    probes = first_pass.probes[
        : MOST_FIRST_PROBES + len(evidence.answered) // PROBE_EVERY + len(evidence.skipped)
    ]
    answer_of = np.full(len(first_pass.geometry.points), -1)
    answer_of[evidence.answered] = evidence.classes
    classes = answer_of[first_pass.geometry.points.of_row[probes]]
    counted = (classes >= 0) & (np.cumsum(is_open(probes)) < FEWEST_PROBES)  # a team may hold a few
    probes, classes = probes[counted], classes[counted]
    own, given = (np.arange(len(probes)), classes), one_hot(classes, blend.class_count)
    earlier = given.cumsum(axis=0) - given + 1
    ratios = blend.before_answers(probes)[own] / (earlier[own] / earlier.sum(axis=1))
    total, enough = np.log(SURPRISE + (1 - SURPRISE) * ratios).sum(), len(probes) >= MOST_FIRST_PROBES
    useless = len(probes) >= FEWEST_PROBES and total < (0 if enough else -DECISIVE)
    return Verdict(not useless, useless or enough or bool(total > DECISIVE))


class Questions:
    """Chooses questions while there are suggestions, and keeps the pool of the latest checkpoint."""

    def __init__(self, blends: Blends) -> None:
        self.blends = blends
        self._doubtful: DoubtfulRows | None = None
        self._new_groups: list[Ints] | None = None

    def ask(self, blend: Blend, evidence: Evidence, held: Ints, is_open: IsOpen) -> int | None:
        """A row, given that others hold the points `held`. None leaves the choice to the strategy."""
        geometry, probes, spent = blend.first_pass.geometry, blend.first_pass.probes, evidence.spent(held)
        if self._new_groups is None:
            self._new_groups = new_groups(geometry)
        if first_unmet(self._new_groups, spent) is not None:
            return None
        verdict = judge(blend, evidence, is_open)
        asked = len(evidence.answered) + len(evidence.skipped) + len(held)
        if not verdict.settled or asked % PROBE_EVERY == PROBE_EVERY - 1:
            free = probes[is_open(probes) & ~np.isin(geometry.points.of_row[probes], held)]
            if len(free):
                return int(free[0])
        if not verdict.useful:
            return None
        start = self.blends.of(blend.answers.at(blend.posterior.checkpoint))
        if self._doubtful is None or self._doubtful.start is not start:
            self._doubtful = DoubtfulRows(start)
        return self._doubtful.ask(blend, evidence, held, is_open)


class DoubtfulRows:
    """The rows most in doubt at a checkpoint, among which the questions until the next one are chosen."""

    def __init__(self, start: Blend) -> None:
        self.start, checkpoint, geometry = start, start.posterior.checkpoint, start.first_pass.geometry
        rows = np.flatnonzero(geometry.usable & ~np.isin(geometry.points.of_row, checkpoint.answered))
        if len(rows) > POOL_SAMPLE:
            rng = np.random.default_rng(len(checkpoint.answered))
            rows = np.sort(rng.choice(rows, POOL_SAMPLE, replace=False))
        if len(rows) > POOL_ROWS:
            doubts = np.concatenate([_doubt(chances) for _, chances in start.of_rows(rows)])
            rows = np.sort(rows[np.argsort(-doubts, kind="stable")[:POOL_ROWS]])
        self._rows, self._updates = rows, Updates(checkpoint)
        self._pool = Pool(checkpoint, geometry.points.of_row[rows].astype(np.intp))

    def ask(self, blend: Blend, evidence: Evidence, held: Ints, is_open: IsOpen) -> int | None:
        pool, posterior = self._pool, blend.posterior
        self._updates.sync(posterior)
        given = PosteriorGivenPending(pool, posterior, self._updates, evidence, held)
        if not (free := given.free & is_open(self._rows)).any():
            return None
        model = pad_classes(given.scores, blend.class_count)
        scores = Scores(blend.consensus_at(pool.points), model, pool.regress(blend.residuals, self._updates))
        # A pending question lowers the variance near it, which spreads a team's questions.
        apart = given.variance / (pool.variance.clip(0) + posterior.checkpoint.kernel.noise)
        utility = _doubt(blend.probabilities(self._rows, scores)) * given.answerable * apart
        return int(self._rows[np.argmax(np.where(free, utility, -np.inf))])


def _doubt(probabilities: Floats) -> Floats:
    """One less the margin: high where the label is likely wrong, and an answer would likely spread."""
    second, best = np.partition(pad_classes(probabilities, 2), -2, axis=1)[:, -2:].T
    return 1 - best + second
