"""An audit's sample and its answers, beside the labels that it was drawn from."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.results import Prediction
from land_core.trust.intervals import Count
from land_core.trust.sequential import Draws

TIERS = 256  # the levels of confidence that are kept


def propagated(prediction: Prediction) -> Flags:
    """Flag the rows that have a label and no answer."""
    return (prediction.codes >= 0) & ~prediction.answered


@dataclass(frozen=True, eq=False)
class Frozen:
    """All propagated labels at an audit's start. Its answers change them, so its claims need a copy."""

    classes: tuple[Any, ...]
    codes: Ints  # (rows,) positions in `classes`; -1 where the row was not propagated
    tiers: NDArray[np.uint8]  # (rows,) equal parts of the propagated rows, from 0 for the most confident
    groups: Ints | None = None  # (rows,) each row's group, if the audit tops up groups

    @classmethod
    def of(cls, prediction: Prediction) -> "Frozen":
        """Freeze the propagated labels of a prediction of all rows."""
        judged = propagated(prediction)
        rows = np.flatnonzero(judged)
        confidence = np.nan_to_num(prediction.confidence[rows])
        tiers = np.zeros(len(judged), np.uint8)
        tiers[rows[np.argsort(-confidence, kind="stable")]] = np.arange(len(rows)) * TIERS // len(rows)
        return cls(prediction.classes, np.where(judged, prediction.codes, -1), tiers)


@dataclass(frozen=True, eq=False)
class Findings:
    """What an audit found. `Audit.findings` builds it.

    All codes are positions in `classes`. A stratum is the rows that had one label at the audit's start.

    Attributes
    ----------
    classes : tuple
        All labels that the rows or the answers have.
    strata : ndarray of shape (rows,)
        Each row's stratum: -1 outside the population, and `len(classes)` if its label was not kept.
    frozen : Frozen or None
        All labels at the start, if they were kept.
    rows, labels, answers : ndarray of shape (sample,)
        The sampled rows that count, with their labels at the start and their answers. A skip is -1.
    random : int
        How many of the first rows are a uniform sample. The others top up small strata.
    by_group : Findings or None
        The same with the rows that top up groups. Those are a uniform sample only within one group.
    """

    classes: tuple[Any, ...]
    strata: Ints
    frozen: Frozen | None
    rows: Ints
    labels: Ints
    answers: Ints
    random: int
    by_group: "Findings | None" = field(default=None, kw_only=True)

    @classmethod
    def of(
        cls,
        population: Frozen | Flags,
        sample: Mapping[int, Hashable],
        answers: Mapping[int, Hashable],
        random: int,
        classes: Iterable[Hashable] = (),
    ) -> "Findings":
        """`sample` maps row to label. `population` may be only the flags of the propagated rows."""
        frozen = population if isinstance(population, Frozen) else None
        given = [answers[row] for row in sample if row in answers]
        known = tuple(
            dict.fromkeys([*classes, *(frozen.classes if frozen else ()), *sample.values(), *given])
        )
        if isinstance(population, Frozen):
            strata = _codes(known, [*population.classes, None])[population.codes]
        else:
            strata = np.where(population, len(known), -1)
        labels, truth = _codes(known, sample.values()), _codes(known, map(answers.get, sample))
        rows = np.fromiter(sample, np.intp)
        found = cls(known, strata, frozen, rows, labels, truth, min(random, len(rows)))
        if frozen is None or frozen.groups is None:
            return found
        uniform = found.keeping(np.arange(len(rows)) < random)
        return replace(uniform, by_group=replace(found, random=len(rows)))

    def with_classes(self, more: Sequence[Hashable]) -> "Findings":
        """A copy that also knows the classes `more`."""
        classes = (*self.classes, *more)
        strata = np.where(self.strata == len(self.classes), len(classes), self.strata)
        return replace(self, classes=classes, strata=strata)

    def keeping(self, kept: Flags) -> "Findings":
        """A copy with only those of the sample's rows that are flagged in `kept`."""
        rows, labels, answers = self.rows[kept], self.labels[kept], self.answers[kept]
        return replace(self, rows=rows, labels=labels, answers=answers, random=int(kept[: self.random].sum()))

    def within(self, rows: Ints) -> "Findings":
        """As if the data had only these `rows`, which are in ascending order and are numbered anew.

        They must have been chosen without regard to the sample. Its part among them is then a sample of them.
        """
        earlier = rows[: np.searchsorted(rows, len(self.strata))]
        strata, found = np.pad(self.strata[earlier], (0, len(rows) - len(earlier)), constant_values=-1), self
        if self.by_group and self.frozen and self.frozen.groups is not None:
            groups = self.frozen.groups[rows[strata >= 0]]
            found = self.by_group if (groups == groups[:1]).all() else self
        places = np.searchsorted(rows, found.rows)
        kept = np.append(rows, -1)[places] == found.rows
        return replace(found.keeping(kept), strata=strata, frozen=None, rows=places[kept], by_group=None)

    def codes_in(self, prediction: Prediction) -> Ints:
        """Each row's present label: -1 for none, and `len(classes)` for a class that these findings lack."""
        codes = _codes(self.classes, prediction.classes)
        return np.append(np.where(codes < 0, len(self.classes), codes), -1)[prediction.codes]

    def strata_of(self, size: int) -> Ints:
        """`strata` for data that has grown to `size` rows. The added rows are outside the population."""
        return np.pad(self.strata, (0, size - len(self.strata)), constant_values=-1)

    @cached_property
    def sizes(self) -> Ints:
        """Return (strata,): the rows in each."""
        return np.bincount(self.strata + 1, minlength=len(self.classes) + 2)[1:]

    @cached_property
    def table(self) -> Ints:
        """(strata, answers) in the sample. The last column counts the skips."""
        return self._table_of_first(len(self.rows))

    @cached_property
    def _random_table(self) -> Ints:
        return self._table_of_first(self.random)

    def _table_of_first(self, count: int) -> Ints:
        table = np.zeros((len(self.sizes), len(self.sizes)), np.intp)
        np.add.at(table, (self.strata[self.rows[:count]], self.answers[:count]), 1)
        return table

    @cached_property
    def _sampled(self) -> tuple[Ints, Ints]:
        """The sampled rows of each stratum: all of them, and those of the uniform sample."""
        return self.table.sum(axis=1), self._random_table.sum(axis=1)

    @cached_property
    def estimated(self) -> Floats:
        """(strata, classes): the rows of each true class, by the stratified estimator."""
        seen = self.table[:, :-1].astype(float)
        # A stratum without an answer is assumed to have the hits and misses of the whole uniform sample.
        pooled = self._random_table[:, :-1]
        misses = pooled.sum(axis=0) - pooled.diagonal()
        for stratum in np.flatnonzero(~seen.any(axis=1) & (self.sizes > 0)):
            seen[stratum] = misses
            if stratum < len(self.classes):
                seen[stratum, stratum] = pooled.trace() or misses.sum() == misses[stratum]
        return seen * (self.sizes / np.maximum(seen.sum(axis=1), 1))[:, None]

    @property
    def error_rate(self) -> float:
        """The estimated share of the population that is wrong, or that nobody could judge."""
        return float(np.mean((self.answers != self.labels)[: self.random]))

    def precision(self, code: int) -> float | None:
        """The estimated share of a label's rows that are right. None if the sample has none of them."""
        own = self.answers[(self.labels == code) & (self.answers >= 0)]
        return float(np.mean(own == code)) if len(own) else None

    def found(self, code: int) -> Count:
        """How many members of the class there are among the rows that had its label."""
        own = self.table[code]
        return Count.of(int(own[code]), int(own[-1]), int(own.sum()), int(self.sizes[code]))

    def missed(self, code: int) -> Count:
        """How many members of the class there are among all other rows."""
        others = (np.arange(len(self.sizes)) != code) & (self.sizes > 0)
        sizes, (sampled, at_random) = self.sizes[others], self._sampled
        population, uniform = int(sizes.sum()), int(at_random[others].sum())
        # Strata sampled at unequal rates are worth at least a uniform sample at the lowest of those rates.
        rates = sampled[others] / sizes
        effective = int(rates.min(initial=1) * population)
        if effective <= uniform:
            hits, unknown = self._random_table[:, [code, -1]][others].sum(axis=0).tolist()
            return Count.of(hits, unknown, uniform, population)
        hits, unknown = (effective / population / rates) @ self.table[:, [code, -1]][others]
        return Count.of(hits, unknown, effective, population)


@dataclass(frozen=True, eq=False)
class SequentialFindings(Findings):
    """What a proving audit found. Its intervals allow for the unequal chances, and for any way of stopping.

    Errors are drawn more often than other rows, so it counts those, and takes the rest to be right.

    Attributes
    ----------
    draws : Draws
    places : ndarray of shape (sample,)
        Where each of `rows` is among the draws.
    """

    draws: Draws
    places: Ints

    @classmethod
    def drawn_by(cls, findings: Findings, draws: Draws) -> "SequentialFindings":
        """The same `findings`, of a sample that was drawn in this way."""
        parts = {part.name: getattr(findings, part.name) for part in fields(findings)}
        return cls(**parts, draws=draws, places=np.arange(len(findings.rows)))

    def keeping(self, kept: Flags) -> "Findings":
        return replace(cast(SequentialFindings, super().keeping(kept)), places=self.places[kept])

    @cached_property
    def estimated(self) -> Floats:
        """(strata, classes): the rows of each true class, by the Horvitz-Thompson estimator."""
        rows, wrong = np.zeros((len(self.sizes), len(self.sizes))), self.answers != self.labels
        np.add.at(rows, (self.labels[wrong], self.answers[wrong]), self.draws.stands_for[self.places[wrong]])
        right, seen = np.maximum(self.sizes - rows.sum(axis=1), 0), rows[:, :-1]
        np.fill_diagonal(seen, np.maximum(right, self.table.diagonal())[:-1] + 1e-9)
        return seen * (self.sizes / np.maximum(seen.sum(axis=1), 1e-12))[:, None]

    @property
    def error_rate(self) -> float:
        wrong = self.places[self.answers != self.labels]
        return min(float(self.draws.stands_for[wrong].sum()) / self.draws.population, 1)

    def precision(self, code: int) -> float | None:
        sampled = super().precision(code) is not None
        return float(self.estimated[code, code] / self.sizes[code]) if sampled else None

    def found(self, code: int) -> Count:
        size, own = int(self.sizes[code]), self.labels == code
        wrong = self._count(own & (self.answers != code), own, size)
        return Count(*(size - end for end in reversed(wrong)))

    def missed(self, code: int) -> Count:
        others = self.labels != code
        return self._count(others & (self.answers == code), others, int(self.sizes.sum() - self.sizes[code]))

    def among_draws(self, flags: Flags) -> Flags:
        """From a flag for each of `rows` to one for each draw."""
        return np.isin(np.arange(len(self.draws.weights)), self.places[flags])

    def _count(self, members: Flags, strata: Flags, size: int) -> Count:
        skipped = self.answers < 0
        return self.draws.count(
            self.among_draws(members & ~skipped), self.among_draws(strata & skipped), size
        )


def _codes(classes: Sequence[Any], labels: Iterable[Any]) -> Ints:
    code_of = {label: code for code, label in enumerate(classes)}
    return np.array([code_of.get(label, -1) for label in labels], np.intp)
