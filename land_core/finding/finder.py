"""The finding cycle in terms of rows: ask, and judge whether to stop."""

import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from land_core.finding.ranking import Ranking
from land_core.finding.stopping import Recall, judge
from land_core.geometry import Geometry
from land_core.numerics.arrays import Floats, Ints

SHORTLIST = 256  # rows between landmarks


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
        self._titles = None if titles is None else [titles[row] for row in geometry.points.first_row.tolist()]

    def ask(
        self, answers: Mapping[int, bool], passed: Iterable[int] = (), *, query: ArrayLike | None = None
    ) -> int | None:
        """The likeliest member, or None if no row is left. Rows `passed`, and copies, are passed over.

        `query` is a description of the class, embedded like a row. It leads until members are known.
        """
        rows = self._usable(answers)
        spent = np.concatenate([rows, self._usable(passed)])
        members = np.array([answers[row] for row in rows.tolist()], bool)
        points = self.geometry.points.of_row[rows].astype(np.intp)
        scores = self._ranking.scores(points, members, self._direction(query), len(spent))
        if self.geometry.extension:
            return self._best_between(scores, spent)
        scores[self.geometry.points.of_row[spent]] = -np.inf
        return int(self.geometry.points.first_row[scores.argmax()]) if scores.max() > -np.inf else None

    def recall(
        self,
        answers: Mapping[int, bool],
        asked: Collection[int],
        skipped: Iterable[int] = (),
        *,
        target: float = 0.95,
        aside: Iterable[int] = (),
    ) -> Recall:
        """Whether `target` of the members are found, with 95% confidence.

        Only the rows `asked`, which `ask` chose, are evidence on the unread. Others just count as read.
        Rows set `aside` do not count at all, but an unread copy of one counts as skipped.
        """
        rows = self._usable(answers)
        seen, first, copy_of = np.unique(self._identity[rows], return_index=True, return_inverse=True)
        members = np.bincount(copy_of, [bool(answers[row]) for row in rows.tolist()], len(seen)) > 0
        order = np.argsort(first)
        ranked = np.isin(rows[first[order]], self._usable(asked))
        passed, total = self._identity[self._usable(skipped)], self._distinct_rows
        if len(junk := self._usable(aside)):
            kept = np.array(self.geometry.usable)
            kept[junk] = False
            marked = np.unique(self._identity[junk])
            copied = marked[np.isin(marked, self._identity[kept])]
            passed, total = np.append(passed, copied), total - len(marked) + len(copied)
        return judge(members[order], ranked, total, target, len(np.setdiff1d(passed, seen)))

    def _best_between(self, scores: Floats, spent: Ints) -> int | None:
        """Of the rows around the best landmarks, the one whose own landmarks score highest."""
        geometry, extension = self.geometry, self.geometry.extension
        assert extension
        places, reach = np.argsort(np.argsort(-scores, kind="stable")), 16
        while True:
            rows = np.flatnonzero((places < reach)[geometry.points.of_row] & geometry.usable)
            rows = rows[~np.isin(self._identity[rows], self._identity[spent])]
            if len(rows) >= SHORTLIST or reach >= len(scores):
                break
            reach *= 4
        weights = extension.weights[rows].astype(np.float64)
        # Half-precision weights miss a sum of 1 by more than some scores differ.
        own = (weights * scores[extension.landmarks[rows]]).sum(axis=1) / weights.sum(axis=1)
        return int(rows[own.argmax()]) if len(rows) else None

    @cached_property
    def _ranking(self) -> Ranking:
        return Ranking(self.geometry, self._titles)

    @property
    def _identity(self) -> NDArray[Any]:
        """(rows,) equal for copies."""
        extension = self.geometry.extension
        return extension.fingerprint if extension else self.geometry.points.of_row

    @cached_property
    def _distinct_rows(self) -> int:
        return len(np.unique(self._identity[self.geometry.usable]))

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
