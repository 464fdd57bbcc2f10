"""Weigh the suggestions against the model, by a softmax regression on the answers.

A row's logits are a weighted sum of features. The weights start from a prior, and are fitted to what each
answered row's features were without its own answer.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from land_core.model import Model, Posterior
from land_core.model.checkpoint import Checkpoint
from land_core.model.confidence import CEILING, ONE_CLASS_CEILING
from land_core.model.kernel import one_hot, pad_classes
from land_core.model.posterior import FrozenPosterior
from land_core.model.regression import FrozenRegression, Regression
from land_core.model.slips import likely_slips
from land_core.numerics.arrays import Flags, Floats, Ints, blocks, distinct
from land_core.numerics.softmax import fit_softmax
from land_core.stages.views import Views
from land_core.suggesting.consensus import FrozenConsensus
from land_core.suggesting.first_pass import FirstPass


class Answers(NamedTuple):
    """The answered rows, each of another point, and their classes."""

    rows: Ints
    classes: Ints
    codes: Ints  # the class number of each suggested label
    class_count: int

    def at(self, checkpoint: Checkpoint) -> "Answers":
        """The checkpoint's own answers, with the classes numbered as they were then."""
        early, codes = slice(len(checkpoint.answered)), self.codes.copy()
        later = codes >= checkpoint.class_count
        codes[later] = checkpoint.class_count + np.arange(later.sum())
        return Answers(
            self.rows[early], self.classes[early], codes, checkpoint.class_count + int(later.sum())
        )


class Scores(NamedTuple):
    """The features of a place in the data, whatever is suggested for the row there. Each is (n, classes)."""

    consensus: Floats  # its log probabilities
    model: Floats  # the scores from the answers alone
    residual: Floats  # the answers less what the suggestions made of those rows, spread by the model's kernel


# The prior mean and standard deviation of each weight.
# For the `Scores`, and then for the model's scores of classes that nobody suggests:
WITHOUT_SUGGESTION = (0.8, 0.3), (2.0, 1.5), (2.0, 1.5), (3.0, 1.5)
WITH_SUGGESTION = (0.6, 0.25), (0.0, 1.0), (3.0, 1.0), (3.0, 1.5)
# For each source's suggestion; that times its certainty; and the residuals of answers with the same one:
SOURCE = (1.6, 0.7), (0.5, 0.4), (0.0, 1.0)
RARITY = (0.3, 0.3)  # a suggestion is stronger evidence if its class is seldom suggested
SCALE_SPREAD = 0.25  # the standard deviation of a factor that all the weights share
SOURCE_WEIGHT_GROWTH = 0.15  # with the logarithm of the number of classes, from four
CONFUSION_PRIOR = 3  # answers without a residual
LEAST_CHANCE = 0.02  # in the consensus, as a share of an even chance


@dataclass(frozen=True)
class Discount:
    """What a probability loses to the classes that nobody has given yet."""

    seen: float
    ceiling: float

    def of(self, probabilities: Floats) -> Floats:
        return np.minimum(probabilities * np.float32(self.seen), self.ceiling)


@dataclass(frozen=True)
class FrozenBlend:
    """A `Blend` for rows that were not in the data, and so have no suggestion."""

    consensus: FrozenConsensus
    model: FrozenPosterior
    spread: FrozenRegression
    codes: Ints  # the class number of each suggested label
    weights: Floats  # as in `WITHOUT_SUGGESTION`
    discount: Discount

    def of(self, rows: Views, nearest: Ints, weights: Floats) -> Floats:
        """Return (rows, classes) probabilities, as in `FrozenRegression.of`."""
        count = (residual := self.spread.of(rows, nearest, weights)).shape[1]
        consensus = _all_classes(self.consensus.of(rows, nearest, weights), self.codes, count)
        scores = Scores(consensus, pad_classes(self.model.of(rows, nearest, weights), count), residual)
        logits = _weighed(self.weights, scores, ~np.isin(np.arange(count), self.codes))
        return self.discount.of(softmax(logits, axis=1))


class Blends:
    """Gives the blend for any answers, and caches the latest. Threads can share it."""

    def __init__(self, first_pass: FirstPass) -> None:
        self.first_pass = first_pass
        # Fisher's directions are fitted to the answers, which would flatter their held-out scores.
        model = Model(first_pass.experts, discriminant=False)

        def build(rows: bytes, classes: bytes, codes: bytes, class_count: int) -> Blend:
            own, given, coded = (np.frombuffer(each, np.intp) for each in (rows, classes, codes))
            return Blend(first_pass, model, Answers(own, given, coded, class_count))

        self._build = lru_cache(4)(build)

    def of(self, answers: Answers) -> "Blend":
        return self._build(*(each.astype(np.intp).tobytes() for each in answers[:3]), answers.class_count)


class Blend:
    """The classes' probabilities, given the suggestions and the answers. It is immutable."""

    def __init__(self, first_pass: FirstPass, model: Model, answers: Answers) -> None:
        self.first_pass, self.answers, self._model = first_pass, answers, model
        self._geometry, codes, class_count = first_pass.geometry, answers.codes, answers.class_count
        self._codes, self.class_count = codes, class_count
        self._unsuggested = ~np.isin(np.arange(class_count), codes)
        self._rarity = np.zeros(class_count, np.float32)
        self._rarity[codes] = -np.log(first_pass.consensus.shares * len(codes))
        self._mean, self._covariance = _prior(first_pass.standing, len(codes))

    @cached_property
    def posterior(self) -> Posterior:
        """The model, given the answers alone."""
        return self._model.posterior(self._geometry.points.of_row[self.answers.rows], self.answers.classes)

    @cached_property
    def _rows(self) -> Ints:
        """Those of the posterior's support."""
        rows = self.answers.rows
        return rows[np.isin(self._geometry.points.of_row[rows], self.posterior.support)]

    def before_answers(self, rows: Ints) -> Floats:
        """Return (rows, classes): the probabilities that the suggestions alone give."""
        consensus = self.consensus_at(self._geometry.points.of_row[rows])
        scores = Scores(consensus, *np.zeros((2, *consensus.shape), np.float32))
        return softmax(self._logits(self._mean, rows, scores, lambda source, codes: 0), axis=1)

    def consensus_at(self, points: Ints) -> Floats:
        """Return (points, classes) log probabilities."""
        return _all_classes(
            self.first_pass.consensus.log_probabilities[points], self._codes, self.class_count
        )

    @cached_property
    def residuals(self) -> Floats:
        """Return (support, classes): how each answer differs from what the suggestions alone give its row."""
        return one_hot(self.posterior.classes, self.class_count) - self.before_answers(self._rows)

    @cached_property
    def weights(self) -> Floats:
        """The fitted weights, in the order of `_prior`."""
        targets = one_hot(self.posterior.classes[self.posterior.validated], self.class_count)
        return fit_softmax(self._held_out, targets, self._mean, self._covariance).astype(np.float32)

    def probabilities(self, rows: Ints, scores: Scores) -> Floats:
        """Return (rows, classes), given the rows' scores."""
        return softmax(self._logits(self.weights, rows, scores, self._confusion), axis=1)

    def of_rows(self, rows: Ints) -> Iterator[tuple[slice, Floats]]:
        """The probabilities of the data's own rows, by blocks. Rows between landmarks are interpolated."""
        extension, count = self._geometry.extension, self.class_count
        nearest = extension.landmarks[rows] if extension else self._geometry.points.of_row[rows, None]
        shares = extension.weights[rows] if extension else np.ones(nearest.shape, np.float32)
        points, position = distinct(nearest, len(self._geometry.points))
        model = pad_classes(self.posterior.scores(points), count)
        # Weighing comes before interpolating, since there are far fewer points than rows.
        shared = self._shared(self.weights, Scores(self.consensus_at(points), model, self._spread.at(points)))
        for block in blocks(len(rows), 4 * nearest.shape[1] * count):
            kind = self.first_pass.suggested[rows[block], None].astype(np.intp)
            around = shared[kind, position[nearest[block]]]
            logits = np.einsum("ij,ijk->ik", shares[block].astype(np.float32), around)
            self._add_sources(logits, self.weights, rows[block], self._confusion)
            yield block, softmax(logits, axis=1)

    def frozen(self) -> FrozenBlend:
        parts = self.first_pass.consensus.frozen(), self.posterior.frozen(), self._spread.frozen()
        return FrozenBlend(*parts, self._codes, self.weights[: len(WITHOUT_SUGGESTION)], self._discount)

    def best_classes(self, rows: Ints) -> tuple[Ints, Floats]:
        """Each row's likeliest class, and its confidence."""
        classes, confidence = np.empty(len(rows), np.int32), np.empty(len(rows), np.float32)
        for block, probabilities in self.of_rows(rows):
            classes[block], confidence[block] = probabilities.argmax(axis=1), probabilities.max(axis=1)
        return classes, self._discount.of(confidence)

    @property
    def _discount(self) -> Discount:
        counts = np.bincount(self.answers.classes, minlength=self.class_count)
        counts[self._codes] += self.first_pass.counts
        unseen = (np.count_nonzero(counts == 1) + 1) / (counts.sum() + 2)  # Good and Turing's estimate
        return Discount(float(1 - unseen), CEILING if np.count_nonzero(counts) > 1 else ONE_CLASS_CEILING)

    def contradicted(self) -> list[tuple[int, int, float]]:
        """As `Posterior.contradicted`, but going by the suggestions too."""
        points, classes = (
            part[self.posterior.validated] for part in (self.posterior.support, self.posterior.classes)
        )
        judged = (self.posterior.answer_counts[classes] > 1) | ~self._unsuggested[classes]
        return likely_slips(points, classes, np.tensordot(self.weights, self._held_out, 1), judged)

    @cached_property
    def _spread(self) -> Regression:
        return self.posterior.regression(self.residuals)

    @cached_property
    def _held_out(self) -> Floats:
        """Return (weights, validated answers, classes): their features without their own answers."""
        posterior, count = self.posterior, self.class_count
        rows, own = self._rows[posterior.validated], self.residuals[posterior.validated]
        consensus = self.consensus_at(posterior.support[posterior.validated])
        model = pad_classes(posterior.held_out_scores, count)
        scores = Scores(consensus, model, posterior.held_out(self.residuals))

        def confusion(source: int, codes: Ints) -> Floats:
            sums, sizes = self._residual_sums[source]
            return (sums[codes] - own[self.first_pass.codes[source, rows] >= 0]) / (sizes[codes] - 1)

        # The logits are linear in the weights, so a unit weight gives its feature.
        units = np.eye(len(self._mean), dtype=np.float32)
        return np.stack([self._logits(unit, rows, scores, confusion) for unit in units])

    @cached_property
    def _residual_sums(self) -> list[tuple[Floats, Floats]]:
        """For each source and suggested label: the sum of its answers' residuals, and their padded count."""
        members = (one_hot(codes[self._rows], len(self._codes)).T for codes in self.first_pass.codes)
        return [(own @ self.residuals, own.sum(axis=1, keepdims=True) + CONFUSION_PRIOR) for own in members]

    def _confusion(self, source: int, codes: Ints) -> Floats:
        sums, sizes = self._residual_sums[source]
        return (sums / sizes).astype(np.float32)[codes]

    def _logits(self, weights: Floats, rows: Ints, scores: Scores, confusion: "Confusion") -> Floats:
        kind = self.first_pass.suggested[rows].astype(np.intp)
        logits = self._shared(weights, scores)[kind, np.arange(len(rows))]
        self._add_sources(logits, weights, rows, confusion)
        return logits

    def _shared(self, weights: Floats, scores: Scores) -> Floats:
        """Return (2, n, classes): the part of the logits from `scores`, without a suggestion and with one."""
        count = len(WITHOUT_SUGGESTION)
        kinds = weights[: 2 * count].reshape(2, count)
        shared = np.stack([_weighed(own, scores, self._unsuggested) for own in kinds])
        shared[1] += weights[2 * count] * self._rarity
        return shared

    def _add_sources(self, logits: Floats, weights: Floats, rows: Ints, confusion: "Confusion") -> None:
        first_pass = self.first_pass
        by_source = weights[-len(SOURCE) * len(first_pass.codes) :].reshape(-1, len(SOURCE))
        for source in np.flatnonzero(by_source.any(axis=1)).tolist():
            suggestion, certain, confused = by_source[source]
            own = np.flatnonzero(first_pass.codes[source, rows] >= 0)
            codes, certainty = first_pass.codes[source, rows[own]], first_pass.certainty[source, rows[own]]
            logits[own, self._codes[codes]] += suggestion + certain * certainty
            if confused:
                logits[own] += confused * confusion(source, codes)


def _weighed(weights: Floats, scores: Scores, unsuggested: Flags) -> Floats:
    total = np.zeros(scores.consensus.shape, np.float32)
    for weight, feature in zip(weights[:-1], scores, strict=True):
        if weight:
            total += np.float32(weight) * feature
    if weights[-1]:
        total += np.float32(weights[-1]) * (scores.model * unsuggested)
    return total


def _all_classes(log_probabilities: Floats, codes: Ints, class_count: int) -> Floats:
    """Reorder the consensus to the classes' numbers. No class is ruled out, be it never suggested."""
    chances = np.full((len(log_probabilities), class_count), LEAST_CHANCE / len(codes), "f4")
    chances[:, codes] += np.exp(log_probabilities)
    return np.log(chances)


# Maps a source and the codes of some of its suggestions to the mean residual of answers with the same one.
Confusion = Callable[[int, Ints], Floats | int]


def _prior(standing: Floats, labels: int) -> tuple[Floats, Floats]:
    """The weights' mean and covariance. Sources share their slips, so their weights do not add up."""
    sources = np.tile(SOURCE, (len(standing), 1, 1))
    sources[:, 0, 0] += SOURCE_WEIGHT_GROWTH * np.log(labels / 4)
    sources[:, :, 0] *= (standing / standing.sum() ** 0.5)[:, None]
    mean, spread = np.vstack([WITHOUT_SUGGESTION, WITH_SUGGESTION, RARITY, *sources]).T
    return mean, np.diag(spread**2) + SCALE_SPREAD**2 * np.outer(mean, mean)
