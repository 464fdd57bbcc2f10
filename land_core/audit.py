"""How accurate the propagated labels are, from blind answers on a random sample of them."""

from bisect import bisect_left
from collections.abc import Container, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from land_core.results import Prediction

TAIL = 0.025  # on each side of a 95% interval


@lru_cache(1024)
def exact_interval(correct: int, sampled: int, population: int) -> tuple[float, float]:
    """A 95% interval for the share of a population that is correct, from a sample without replacement.

    It holds every share that neither tail of the hypergeometric law rules out.

    >>> exact_interval(45, 50, 50)
    (0.9, 0.9)
    """
    from scipy.stats import hypergeom

    if not sampled:
        return 0.0, 1.0
    totals = range(correct, population - (sampled - correct) + 1)
    low = bisect_left(totals, True, key=lambda k: hypergeom.sf(correct - 1, population, k, sampled) > TAIL)
    past = bisect_left(totals, True, key=lambda k: hypergeom.cdf(correct, population, k, sampled) <= TAIL)
    return totals[low] / population, totals[past - 1] / population


@dataclass(frozen=True)
class Estimate:
    accuracy: float  # among the rows that a person can label
    interval: tuple[float, float]
    interval_all_rows: tuple[float, float]  # holds whether the skipped rows are right or wrong


@dataclass(frozen=True)
class Tally:
    population: int
    answered: int
    correct: int
    skipped: int

    def estimate(self) -> Estimate | None:
        """None if no row was answered."""
        if not self.answered:
            return None
        shown = self.answered + self.skipped
        return Estimate(
            self.correct / self.answered,
            exact_interval(self.correct, self.answered, self.population - self.skipped),
            (
                exact_interval(self.correct, shown, self.population)[0],
                exact_interval(self.correct + self.skipped, shown, self.population)[1],
            ),
        )


@dataclass(frozen=True)
class Audit:
    """A sample and the labels it had when drawn, so that its answers may teach the learner without bias."""

    population: int  # how many rows were propagated
    rows: tuple[int, ...]  # in random order, so that the first few are a uniform sample too
    labels: tuple[Any, ...]

    @classmethod
    def draw(cls, prediction: Prediction, size: int, seed: int | None = None) -> "Audit":
        """Sample `size` propagated rows, or all if there are fewer, from a prediction of every row."""
        if size < 1:
            raise ValueError("An audit needs at least one row.")
        propagated = np.flatnonzero((prediction.codes >= 0) & ~prediction.answered)
        if not len(propagated):
            raise ValueError("There is nothing to audit: no row has a propagated label.")
        rows = np.random.default_rng(seed).choice(propagated, min(size, len(propagated)), replace=False)
        labels = tuple(prediction.classes[code] for code in prediction.codes[rows])
        return cls(len(propagated), tuple(rows.tolist()), labels)

    def tally(self, answers: Mapping[int, Hashable], skips: Container[int] = (), shown: int = 0) -> Tally:
        """Count the first `shown` rows, and on from there to the first with neither answer nor skip.

        An answer further on does not count: whoever chose that row did not choose at random.
        A row that was shown and left unanswered counts as skipped.
        """
        answered = correct = skipped = 0
        for position, (row, label) in enumerate(zip(self.rows, self.labels, strict=True)):
            if row in answers:
                answered += 1
                correct += bool(answers[row] == label)
            elif row in skips or position < shown:
                skipped += 1
            else:
                break
        return Tally(self.population, answered, correct, skipped)
