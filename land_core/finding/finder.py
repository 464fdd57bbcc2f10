"""The cycle of finding one class, in terms of rows: ask, and test whether to stop."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from land_core.finding.ranking import Ranking
from land_core.finding.stopping import Read, Recall, checked_target, ranked_turns_left, stopping_test
from land_core.geometry import Geometry
from land_core.labelling.labels import checked_rows, distinct_rows
from land_core.numerics.arrays import Flags, Floats, Ints

SHORTLIST = 256  # with landmarks, the fewest rows that are scored for a question
SEEDING = 8  # so many of the first answers seed the random draws, unless a seed is given


class Finder:
    """Finds the members of one class. It keeps no answers, so searches and threads can share one.

    Parameters
    ----------
    geometry : Geometry
        The result of `fit_geometry`.
    titles : sequence of str or mapping of int to str, optional
        Each row's title, if the rows are texts. Its words weigh more than the text's other words.

    Examples
    --------
    >>> from land_core import fit_geometry
    >>> finder = Finder(fit_geometry([[0.0], [0.1], [5.0], [5.1]]))
    >>> finder.ask({0: False, 2: True})
    3
    """

    def __init__(self, geometry: Geometry, titles: Mapping[int, str] | Sequence[str] | None = None) -> None:
        self.geometry = geometry
        own = None if titles is None else [titles[row] for row in geometry.points.first_row.tolist()]
        # Made on first use, and shared with the copies that `for_search` gives.
        self._ranking = cache(partial(Ranking, geometry, own))
        self._distinct = cache(partial(distinct_rows, geometry))
        self._shuffled = lru_cache(4)(partial(_shuffled, geometry.rows, self._distinct))
        self._seed: tuple[int, ...] | None = None
        self._target = 0.95

    def for_search(self, seed: Iterable[int], target: float = 0.95) -> "Finder":
        """Return a finder for one search. It shares this one's caches.

        Parameters
        ----------
        seed : iterable of int
            Seeds the random draws. A plain finder takes its first eight answers as the seed, so that taking
            one of those back discards the draws so far.
        target : float, default 0.95
            The recall that the search aims for. It decides when the random draws begin.

        Returns
        -------
        Finder
        """
        finder = copy.copy(self)
        finder._seed, finder._target = tuple(seed), checked_target(target)
        return finder

    def ask(
        self, answers: Mapping[int, bool], passed: Iterable[int] = (), *, query: ArrayLike | None = None
    ) -> int | None:
        """Choose the likeliest member. Once finds have dried up, draw random rows until one is a member.

        Parameters
        ----------
        answers : mapping of int to bool
            For each row that was read, oldest first, whether it is a member.
        passed : iterable of int, optional
            Rows not to ask about. Exact copies of these and of the answered rows are passed over too.
        query : array-like of shape (features,), optional
            A description of the class, embedded like a row. It counts less as members are found.

        Returns
        -------
        int or None
            None if no row is left.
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
        """Test whether enough of the members are found, with 95% confidence, however often it is called.

        Parameters
        ----------
        answers : mapping of int to bool or None
            As for `ask`. None marks a row in dispute: it counts as found, and the stop holds even if it is no
            member.
        asked : collection of int
            The answered rows that `ask` chose. Only they are evidence about the unread rows.
        skipped : iterable of int, optional
            Rows that were asked about and not answered. Each counts as a missed member.
        target : float, default 0.95
            The share of all members that must be found.
        aside : iterable of int, optional
            Rows that do not count at all. An unread copy of one counts as skipped.

        Returns
        -------
        Recall

        References
        ----------
        Waudby-Smith and Ramdas (2020), for test martingales in sampling without replacement.
        """
        rows, aside = self._usable(answers), self._usable(aside)
        order, place_of = self._order(rows)
        said = [answers[row] for row in rows.tolist()]
        first, members = _any_copy(place_of[rows], [answer is None or bool(answer) for answer in said])
        _, sure = _any_copy(place_of[rows], list(map(bool, said)))
        places, passed = place_of[rows[first]], place_of[self._usable(skipped)]
        gone = np.setdiff1d(place_of[aside], places)
        if len(gone):  # a row set aside stays in the population, as a skip, if it has a copy that is not
            kept = np.array(self.geometry.usable)
            kept[aside] = False
            copied = np.isin(gone, place_of[kept])
            passed, gone = np.append(passed, gone[copied]), gone[~copied]
        passed = np.setdiff1d(passed, np.append(places, gone))
        # The order is numbered again without the rows that are gone.
        places, passed = (each - np.searchsorted(gone, each) for each in (places, passed))
        read = Read(places, members, members & ~sure, np.isin(rows[first], self._usable(asked)))
        turns = ranked_turns_left(members, len(order), self._target)
        return stopping_test(read, len(order) - len(gone), target, passed.tolist(), turns)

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
        numbers = checked_rows(self.geometry, rows)
        return numbers[self.geometry.usable[numbers]]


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
