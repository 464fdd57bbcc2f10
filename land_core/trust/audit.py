"""How accurate the propagated labels are, from blind answers on a random sample of them."""

from collections.abc import Container, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from land_core.numerics.arrays import Ints
from land_core.results import Prediction
from land_core.trust.findings import Findings, Frozen, propagated
from land_core.trust.intervals import fewest_members, most_members


def exact_interval(correct: int, sampled: int, population: int) -> tuple[float, float]:
    """A 95% interval for the share of a population that is correct, from a sample without replacement.

    It holds every share that neither tail of the hypergeometric law rules out.

    >>> exact_interval(45, 50, 50)
    (0.9, 0.9)
    """
    if not sampled:
        return 0.0, 1.0
    counts = correct, sampled, population
    return fewest_members(*counts) / population, most_members(*counts) / population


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
    extra: int = 0  # the last so many rows top up small classes, and are no part of the uniform sample
    frozen: Frozen | None = field(default=None, compare=False, repr=False)

    @classmethod
    def draw(
        cls, prediction: Prediction, size: int, seed: int | None = None, *, per_class: int = 0
    ) -> "Audit":
        """Sample `size` propagated rows, or all if there are fewer, from a prediction of every row.

        More rows follow, until the sample has `per_class` of each label or all that there are.
        """
        if size < 1:
            raise ValueError("An audit needs at least one row.")
        if per_class < 0:
            raise ValueError("The rows for each class cannot be fewer than none.")
        prediction = prediction.for_audit()
        population, rng = np.flatnonzero(propagated(prediction)), np.random.default_rng(seed)
        if not len(population):
            raise ValueError("There is nothing to audit: no row has a propagated label.")
        uniform = rows = rng.choice(population, min(size, len(population)), replace=False)
        if per_class:
            others = rng.permutation(np.setdiff1d(population, uniform, assume_unique=True))
            rows = np.append(uniform, _top_up(prediction.codes, uniform, others, per_class))
        labels = tuple(prediction.classes[code] for code in prediction.codes[rows])
        extra = len(rows) - len(uniform)
        return cls(len(population), tuple(rows.tolist()), labels, extra, Frozen.of(prediction))

    def findings(
        self, answers: Mapping[int, Hashable], skips: Container[int] = (), classes: Iterable[Hashable] = ()
    ) -> Findings:
        """For the functions of `land_core.trust`. `classes` names any that no row may have."""
        counted = self.progress(answers, skips)
        if self.frozen is None or not counted.answered:
            raise ValueError("Findings need an audit from `Audit.draw`, and an answer to it.")
        sample = dict(zip(self.rows[: counted.answered + counted.skipped], self.labels, strict=False))
        return Findings.of(self.frozen, sample, answers, len(self.rows) - self.extra, classes)

    def tally(self, answers: Mapping[int, Hashable], skips: Container[int] = (), shown: int = 0) -> Tally:
        """`progress` on the uniform sample alone, which is what estimates the accuracy."""
        size = len(self.rows) - self.extra
        return Audit(self.population, self.rows[:size], self.labels[:size]).progress(answers, skips, shown)

    def progress(self, answers: Mapping[int, Hashable], skips: Container[int] = (), shown: int = 0) -> Tally:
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


def _top_up(codes: Ints, drawn: Ints, others: Ints, per_class: int) -> Ints:
    """Of `others`, the first of each class. They come in rounds, so that an early end serves all classes."""
    by_class = np.argsort(codes[others], kind="stable")
    own = codes[others[by_class]]
    before = np.bincount(codes[drawn], minlength=codes.max() + 1)
    turn = np.empty(len(others), np.intp)
    turn[by_class] = before[own] + np.arange(len(own)) - np.searchsorted(own, own)
    wanted = np.flatnonzero(turn < per_class)
    return others[wanted[np.argsort(turn[wanted], kind="stable")]]
