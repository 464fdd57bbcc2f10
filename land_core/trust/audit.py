"""How accurate the propagated labels are, from blind answers on a random sample of them."""

from collections.abc import Container, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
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
    """The accuracy of the propagated labels, with exact 95% intervals.

    Attributes
    ----------
    accuracy : float
        The share that is right, among the rows that a person can label.
    interval : tuple of float
        For that share.
    interval_all_rows : tuple of float
        For the share among all rows. It holds whether the skipped rows are right or wrong.
    """

    accuracy: float
    interval: tuple[float, float]
    interval_all_rows: tuple[float, float]


@dataclass(frozen=True)
class Tally:
    """The counts of an audit so far.

    Attributes
    ----------
    population : int
        The propagated rows that the sample was drawn from.
    answered, correct, skipped : int
        The sampled rows with an answer, those of them whose label was right, and those skipped.
    """

    population: int
    answered: int
    correct: int
    skipped: int

    def estimate(self) -> Estimate | None:
        """Return the `Estimate` from these counts, or None if no row was answered."""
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
    """A random sample of the propagated rows, with the labels that they had when it was drawn.

    The labels are kept, so the audit's answers may train the learner without biasing the result.

    Attributes
    ----------
    population : int
        How many rows were propagated.
    rows : tuple of int
        The sample, to be asked about in this order. It is random, so the first few are a uniform sample too.
    labels : tuple
        Each sampled row's label at the time.
    extra : int
        How many of the last rows top up small classes or groups, and are no part of the uniform sample.
    frozen : Frozen or None
        The labels of all propagated rows at the time. `draw` sets it, and `findings` needs it.
    """

    population: int
    rows: tuple[int, ...]
    labels: tuple[Any, ...]
    extra: int = 0
    frozen: Frozen | None = field(default=None, compare=False, repr=False)

    @classmethod
    def draw(
        cls,
        prediction: Prediction,
        size: int,
        seed: int | None = None,
        *,
        per_class: int = 0,
        groups: Ints | None = None,
        per_group: int = 0,
    ) -> "Audit":
        """Draw a sample of the propagated rows.

        Parameters
        ----------
        prediction : Prediction
            The present labels of all rows.
        size : int
            The size of the uniform sample. All propagated rows are taken if there are fewer.
        seed : int, optional
            Makes the draw repeatable.
        per_class : int, default 0
            More rows follow the uniform sample, until it has so many of each label or all that there are.
        groups : ndarray of shape (rows,), optional
            Each row's group, as a number from 0.
        per_group : int, default 0
            The same as `per_class`, for the `groups`. An audit can top up classes or groups, but not both.

        Returns
        -------
        Audit
        """
        if size < 1:
            raise ValueError("An audit needs at least one row.")
        if min(per_class, per_group) < 0:
            raise ValueError("The rows for each class or group cannot be fewer than none.")
        if per_group and (per_class or groups is None):
            raise ValueError("An audit that tops up groups needs them, and cannot top up classes too.")
        prediction = prediction.for_audit()
        population, rng = np.flatnonzero(propagated(prediction)), np.random.default_rng(seed)
        if not len(population):
            raise ValueError("There is nothing to audit: no row has a propagated label.")
        uniform = rows = rng.choice(population, min(size, len(population)), replace=False)
        groups = groups if per_group else None
        if per_class or per_group:
            parts = prediction.codes if groups is None else groups
            others = rng.permutation(np.setdiff1d(population, uniform, assume_unique=True))
            rows = np.append(uniform, _top_up(parts, uniform, others, per_class or per_group))
        labels = tuple(prediction.classes[code] for code in prediction.codes[rows])
        extra, frozen = len(rows) - len(uniform), replace(Frozen.of(prediction), groups=groups)
        return cls(len(population), tuple(rows.tolist()), labels, extra, frozen)

    def findings(
        self, answers: Mapping[int, Hashable], skips: Container[int] = (), classes: Iterable[Hashable] = ()
    ) -> Findings:
        """Prepare the input of `class_shares`, `class_quality`, `confusion` and `certify_rows`.

        Parameters
        ----------
        answers : mapping of int to hashable
            The blind answers, by row.
        skips : container of int, optional
            The rows that the annotator could not answer.
        classes : iterable of hashable, optional
            Classes to report on even if no row has them.

        Returns
        -------
        Findings
        """
        counted = self.progress(answers, skips)
        if self.frozen is None or not counted.answered:
            raise ValueError("Findings need an audit from `Audit.draw`, and an answer to it.")
        sample = dict(zip(self.rows[: counted.answered + counted.skipped], self.labels, strict=False))
        return Findings.of(self.frozen, sample, answers, len(self.rows) - self.extra, classes)

    def tally(self, answers: Mapping[int, Hashable], skips: Container[int] = (), shown: int = 0) -> Tally:
        """Count as `progress` does, but on the uniform sample alone, which is what estimates the accuracy.

        Parameters
        ----------
        answers : mapping of int to hashable
            The blind answers, by row.
        skips : container of int, optional
            The rows that the annotator could not answer.
        shown : int, default 0
            How many of `rows` were shown. One of those without an answer counts as skipped.

        Returns
        -------
        Tally
        """
        size = len(self.rows) - self.extra
        return Audit(self.population, self.rows[:size], self.labels[:size]).progress(answers, skips, shown)

    def progress(self, answers: Mapping[int, Hashable], skips: Container[int] = (), shown: int = 0) -> Tally:
        """Count the rows that were shown, and on from there to the first with neither answer nor skip.

        An answer further on does not count, because whoever chose that row did not choose at random.

        Parameters
        ----------
        answers : mapping of int to hashable
            The blind answers, by row.
        skips : container of int, optional
            The rows that the annotator could not answer.
        shown : int, default 0
            How many of `rows` were shown. One of those without an answer counts as skipped.

        Returns
        -------
        Tally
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


def _top_up(codes: Ints, drawn: Ints, others: Ints, least: int) -> Ints:
    """The first rows with each code among `others`, until it has `least` with those already `drawn`.

    They come in rounds of one for each code, so that an audit which ends early still serves them all.
    """
    by_class = np.argsort(codes[others], kind="stable")
    own = codes[others[by_class]]
    before = np.bincount(codes[drawn], minlength=int(codes.max()) + 1)
    turn = np.empty(len(others), np.intp)
    turn[by_class] = before[own] + np.arange(len(own)) - np.searchsorted(own, own)
    wanted = np.flatnonzero(turn < least)
    return others[wanted[np.argsort(turn[wanted], kind="stable")]]
