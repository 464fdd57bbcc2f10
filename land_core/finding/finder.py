"""The finding cycle in terms of rows: ask, and judge whether to stop."""

import copy
import operator
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from land_core.finding.ranking import Ranking
from land_core.finding.stopping import Read, Recall, checked_target, judge, ranked_turns_left
from land_core.geometry import Geometry
from land_core.numerics.arrays import Flags, Floats, Ints

SHORTLIST = 256  # rows between landmarks
SEEDING = 8  # the first answers, which seed the random draws


class Finder:
    """Finds the members of one class. It keeps no answers, so searches and threads can share one.

    `answers` map each row that was read to whether it is a member, oldest first.

    >>> from land_core import fit_geometry
    >>> finder = Finder(fit_geometry([[0.0], [0.1], [5.0], [5.1]]))
    >>> finder.ask({0: False, 2: True})
    3
    """

    def __init__(self, geometry: Geometry, titles: Mapping[int, str] | Sequence[str] | None = None) -> None:
        """The words of the texts' `titles`, by row, weigh more than their others."""
        self.geometry = geometry
        own = None if titles is None else [titles[row] for row in geometry.points.first_row.tolist()]
        # Made on first use, and shared with the copies that `for_search` gives.
        self._ranking = cache(partial(Ranking, geometry, own))
        self._distinct = cache(partial(_distinct_rows, geometry))
        self._shuffled = lru_cache(4)(partial(_shuffled, geometry.rows, self._distinct))
        self._seed: tuple[int, ...] | None = None
        self._target = 0.95

    def for_search(self, seed: Iterable[int], target: float = 0.95) -> "Finder":
        """A finder whose random draws follow `seed`, and begin when that suits this recall `target`.

        Otherwise the first eight answers are the seed, so that taking one back discards the draws so far.
        """
        finder = copy.copy(self)
        finder._seed, finder._target = tuple(seed), checked_target(target)
        return finder

    def ask(
        self, answers: Mapping[int, bool], passed: Iterable[int] = (), *, query: ArrayLike | None = None
    ) -> int | None:
        """The likeliest member; or once finds have dried up, a random row, until one is a member.

        None if no row is left. Rows `passed`, and copies, are passed over.
        `query` is a description of the class, embedded like a row. It leads until members are known.
        """
        rows = self._usable(answers)
        spent = np.concatenate([rows, self._usable(passed)])
        members = np.array([answers[row] for row in rows.tolist()], bool)
        order, place_of = self._order(rows)
        if not ranked_turns_left(_any_copy(place_of[rows], members)[1], len(order), self._target):
            left = np.delete(order, place_of[spent])
            return int(left[0]) if len(left) else None
        points = self.geometry.points.of_row[rows].astype(np.intp)
        scores = self._ranking().scores(points, members, self._direction(query), len(spent))
        if self.geometry.extension:
            return self._best_between(scores, spent)
        scores[self.geometry.points.of_row[spent]] = -np.inf
        return int(self.geometry.points.first_row[scores.argmax()]) if scores.max() > -np.inf else None

    def recall(
        self,
        answers: Mapping[int, bool | None],
        asked: Collection[int],
        skipped: Iterable[int] = (),
        *,
        target: float = 0.95,
        aside: Iterable[int] = (),
    ) -> Recall:
        """Whether `target` of the members are found, with 95% confidence.

        Only the rows `asked`, which `ask` chose, are evidence on the unread. Others just count as read.
        An answer of None is in dispute: the row counts as found, and the stop holds even if it is no member.
        Rows set `aside` do not count at all, but an unread copy of one counts as skipped.
        """
        rows, junk = self._usable(answers), self._usable(aside)
        order, place_of = self._order(rows)
        said = [answers[row] for row in rows.tolist()]
        first, members = _any_copy(place_of[rows], [answer is None or bool(answer) for answer in said])
        _, sure = _any_copy(place_of[rows], list(map(bool, said)))
        places, passed = place_of[rows[first]], place_of[self._usable(skipped)]
        gone = np.setdiff1d(place_of[junk], places)
        if len(gone):
            kept = np.array(self.geometry.usable)
            kept[junk] = False
            copied = np.isin(gone, place_of[kept])
            passed, gone = np.append(passed, gone[copied]), gone[~copied]
        passed = np.setdiff1d(passed, np.append(places, gone))
        places, passed = (each - np.searchsorted(gone, each) for each in (places, passed))
        read = Read(places, members, members & ~sure, np.isin(rows[first], self._usable(asked)))
        turns = ranked_turns_left(members, len(order), self._target)
        return judge(read, len(order) - len(gone), target, passed.tolist(), turns)

    def _order(self, answered: Ints) -> tuple[Ints, Ints]:
        return self._shuffled(tuple(answered[:SEEDING].tolist()) if self._seed is None else self._seed)

    def _best_between(self, scores: Floats, spent: Ints) -> int | None:
        """Of the rows around the best landmarks, the one whose own landmarks score highest."""
        geometry, extension = self.geometry, self.geometry.extension
        assert extension
        places, reach = np.argsort(np.argsort(-scores, kind="stable")), 16
        while True:
            rows = np.flatnonzero((places < reach)[geometry.points.of_row] & geometry.usable)
            rows = rows[~np.isin(extension.fingerprint[rows], extension.fingerprint[spent])]
            if len(rows) >= SHORTLIST or reach >= len(scores):
                break
            reach *= 4
        weights = extension.weights[rows].astype(np.float64)
        # Half-precision weights miss a sum of 1 by more than some scores differ.
        own = (weights * scores[extension.landmarks[rows]]).sum(axis=1) / weights.sum(axis=1)
        return int(rows[own.argmax()]) if len(rows) else None

    def _direction(self, query: ArrayLike | None) -> Floats | None:
        if query is None:
            return None
        placed = self.geometry.anchors.frame.place(np.array([query]), self.geometry.settings.metric)
        return self.geometry.views.direction_of(placed)[0]

    def _usable(self, rows: Iterable[int]) -> Ints:
        numbers = np.fromiter(map(operator.index, rows), np.intp)
        if len(strays := numbers[(numbers < 0) | (numbers >= self.geometry.rows)]):
            raise IndexError(f"There is no row {strays[0]}: rows run from 0 to {self.geometry.rows - 1}.")
        return numbers[self.geometry.usable[numbers]]


def _distinct_rows(geometry: Geometry) -> tuple[Ints, Ints]:
    """The first copy of each usable row; and for every usable row, the position of its copy among those."""
    identity = geometry.extension.fingerprint if geometry.extension else geometry.points.of_row
    usable, copy_of = np.flatnonzero(geometry.usable), np.zeros(geometry.rows, np.intp)
    _, first, copy_of[usable] = np.unique(identity[usable], return_index=True, return_inverse=True)
    return usable[first], copy_of


def _shuffled(
    rows: int, distinct: Callable[[], tuple[Ints, Ints]], seed: tuple[int, ...]
) -> tuple[Ints, Ints]:
    """The distinct rows in random order, and every usable row's place in it.

    Added rows give a new order, since the draws so far could not have met them.
    """
    first, copy_of = distinct()
    # NumPy keeps a bit generator's stream the same between versions, but not a shuffle's result.
    order = np.argsort(np.random.PCG64([rows, *seed]).random_raw(rows)[first])
    return first[order], np.argsort(order)[copy_of]


def _any_copy(places: Ints, flags: ArrayLike) -> tuple[Ints, Flags]:
    """For each distinct row, oldest first: the position of its first answer, and whether any is flagged."""
    _, first, copy_of = np.unique(places, return_index=True, return_inverse=True)
    return np.sort(first), np.bincount(copy_of, np.asarray(flags, bool), len(first))[np.argsort(first)] > 0
