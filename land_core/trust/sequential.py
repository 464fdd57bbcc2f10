"""Bounds that hold at every look, for rows drawn with unequal chances and without replacement.

To rule out that a population has `count` members, bet on each draw against that count. If it is the true
one, the bets are fair and the wealth is a martingale from 1. By Ville's inequality the wealth then ever
reaches 1 / risk with a chance of at most the risk, so the draws may stop for any reason.

References: Waudby-Smith and Ramdas, Confidence sequences for sampling without replacement (2020); Shekhar,
Xu, Lipton, Liang and Ramdas, Risk-limiting financial audits via weighted sampling without replacement (2023).
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from math import log
from typing import NamedTuple

import numpy as np

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.trust.intervals import TAIL, Count


class Bets(NamedTuple):
    """The wealth is split among several stakes, since the best one depends on the unknown count."""

    stakes: tuple[float, ...]
    shares: tuple[float, ...]


DOWN = Bets((0.1, 0.25, 0.5, 0.75, 0.95), (0.1, 0.15, 0.25, 0.25, 0.25))  # for the upper end of an interval
UP = Bets((0.15, 0.4, 1, 3, 10, 100), (0.1, 0.15, 0.25, 0.25, 0.15, 0.1))  # for the lower end
MOST_LOSS = 0.9  # of the wealth, on one draw that is no member


@dataclass(frozen=True, eq=False)
class Draws:
    """Rows drawn one after another, each with a chance in proportion to its weight.

    Attributes
    ----------
    weights : ndarray of shape (draws,)
        Those of the rows drawn, in order. No row of the population has less than 1.
    total : float
        The weight of the whole population.
    population : int
        Its number of rows.
    most_a_row : int
        The members that one row may hold. Above 1, the bounds take each draw's count in place of a flag.
    """

    weights: Floats
    total: float
    population: int
    most_a_row: int = 1

    @property
    def unseen(self) -> int:
        """The most members that the other rows can hold."""
        return (self.population - len(self.weights)) * self.most_a_row

    @cached_property
    def _undrawn(self) -> Floats:
        """The weight that each row was drawn from."""
        return np.maximum(self.total - np.cumsum(self.weights), 0) + self.weights

    @cached_property
    def stands_for(self) -> Floats:
        """For each row, one over its chance of being among the draws, by Rosén's approximation."""
        if len(self.weights) == self.population:
            return np.ones(self.population)
        return -1 / np.expm1(-self.weights * np.sum(1 / self._undrawn))

    def _surprises(self, members: Flags | Ints, count: int) -> tuple[Floats, Floats]:
        """Each draw's weighted outcome less its mean, and that mean, were there `count` members in all."""
        mean = np.maximum(np.add(count - np.cumsum(members), members), 0) / self._undrawn
        return (members / self.weights - mean) / self.most_a_row, mean / self.most_a_row

    def log_wealth(self, members: Flags | Ints, count: int, bets: Bets) -> Floats:
        """Return (draws,): the evidence after each draw that there are fewer than `count` members.

        It grows with `count`, so evidence against one count is evidence against all larger ones.
        """
        gains = np.log1p(-np.outer(bets.stakes, self._surprises(members, count)[0]))
        return np.logaddexp.reduce(np.cumsum(gains, axis=1) + np.log(bets.shares)[:, None])

    def most(self, members: Flags | Ints, risk: float = TAIL, bets: Bets = DOWN) -> int:
        """The largest count that no look has ruled out. `members` flags the draws that are members."""
        found = int(members.sum())

        def ruled_out(count: int) -> bool:
            return bool(self.log_wealth(members, count, bets).max(initial=0) >= -log(risk))

        return found + bisect_left(self._possible(found)[1:], True, key=ruled_out)

    def fewest(self, members: Flags | Ints, risk: float = TAIL) -> int:
        """The smallest count that the draws do not rule out."""
        found = int(members.sum())

        def stands(count: int) -> bool:
            surprises, mean = self._surprises(members, count)
            stakes = np.minimum(np.array(UP.stakes)[:, None], MOST_LOSS / np.maximum(mean, 1e-12))
            wealth = np.log1p(stakes * surprises).sum(axis=1) + np.log(UP.shares)
            return bool(np.logaddexp.reduce(wealth) < -log(risk))

        return found + bisect_left(self._possible(found)[:-1], True, key=stands) if found else 0

    def count(self, members: Flags, unknown: Flags, among: int) -> Count:
        """The members, with a 95% interval. They lie `among` so many rows, and `unknown` rows may be some."""
        possible = members | unknown
        high = min(self.most(possible) if possible.any() else self._most_if_none, among)
        low = min(self.fewest(members), high)
        least, most = np.clip([self.stands_for @ members, self.stands_for @ possible], low, high)
        return Count(low, float(least), float(most), high)

    @cached_property
    def _most_if_none(self) -> int:
        return self.most(np.zeros(len(self.weights), bool))

    def _possible(self, found: int) -> range:
        return range(found, found + self.unseen + 1)
