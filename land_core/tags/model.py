"""Each tag's probability at any row, given the answers.

The log odds are a weighted sum of the Gaussian process's mean and of the cues. The process also regresses
each linear cue, so that a cue can count only where the answers have not yet spoken. All of that is linear
in the targets, so one regression with combined targets gives the whole sum.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from land_core.model import Experts, Posterior
from land_core.model.checkpoint import Checkpoint, latest_checkpoint
from land_core.model.regression import FrozenRegression, Regression
from land_core.numerics.arrays import Flags, Floats, Ints, blocks, distinct
from land_core.stages.views import Views
from land_core.tags.calibration import best_thresholds, fit_weights
from land_core.tags.cues import Cues, LinearCue, bits_of, cue_values

Tags = frozenset[Hashable]
Answers = tuple[tuple[int, Tags], ...]  # rows with their tags, oldest first. No two rows share a point

USUAL_TAGS, MOST_USUAL_SHARE = 1.5, 0.3  # before any answer: the tags of a row, and the rows of a tag
SAMPLE = 1500  # the rows on which thresholds are set
CALIBRATIONS = 8  # each time that the answers double
# Each weight's prior has a usual value, a deviation that all tags share, and one for each tag.
INTERCEPT_PRIOR = 1.5, 0.5
PROCESS_PRIOR = 6.0, 2.5, 1.5
# The first answers lie in different groups, so they hold for those and yet fail to predict each other.
LEAST_PROCESS_WEIGHT = 4.0
CUE_DEVIATIONS = 0.5, 0.3  # as shares of the cue's usual weight
EXPLAINED_SHARE = 0.8  # of a cue's weight, which is usually taken off where the process explains the cue


class Weights(NamedTuple):
    """Each is (..., tags)."""

    intercept: Floats
    process: Floats
    linear: Floats  # of the linear cues
    explained: Floats  # of the process's regression on those
    suggested: Floats


@dataclass(frozen=True)
class FrozenTags:
    """A `TagPosterior` for rows that were not in the data."""

    regression: FrozenRegression
    cues: tuple[LinearCue, ...]
    weights: Floats  # (cues, tags)
    intercept: Floats
    thresholds: Floats

    def of(self, rows: Views, nearest: Ints, weights: Floats) -> Floats:
        """Return (rows, tags) probabilities, as in `FrozenRegression.of`."""
        logits = self.regression.of(rows, nearest, weights) + self.intercept
        for values, weight in zip(cue_values(self.cues, rows, slice(None)), self.weights, strict=True):
            logits += weight * values
        return expit(logits)


class TagModel:
    """Gives the posterior for any list of answers, and caches the latest. Threads can share it.

    One `for_new_rows` ignores a row's own suggestions, which new rows lack.
    """

    def __init__(self, cues: Cues, for_new_rows: bool = False) -> None:
        self.cues, self.geometry, self.for_new_rows = cues, cues.geometry, for_new_rows
        self.checkpoint = lru_cache(3)(self._checkpoint)
        self.posterior = lru_cache(4)(lambda answers: TagPosterior(self, answers))
        self.calibration = lru_cache(3)(lambda answers: self.posterior(answers).calibrate())
        usable = np.flatnonzero(self.geometry.usable)
        self.sample = np.random.default_rng(0).choice(usable, min(len(usable), SAMPLE), replace=False)

    def unpack(self, answers: Answers) -> tuple[Ints, Flags, Ints]:
        """The answers' points, their bits, and for each the position of its first tag, or 0 for none."""
        points = self.geometry.points.of_row[np.array([row for row, _ in answers], np.intp)]
        bits = bits_of((tags for _, tags in answers), self.cues.tags)
        return points.astype(np.intp), bits, np.pad(bits, ((0, 0), (1, 0))).argmax(axis=1)

    def suggested(self, rows: Ints) -> Floats:
        return self.cues.suggested(rows)[: 0 if self.for_new_rows else None]

    @cached_property
    def share(self) -> float:
        """The share of the rows that a tag is taken to have before any answer: the process's prior mean."""
        given, spoken = self.cues.suggested_counts(self.sample)
        return (given + min(USUAL_TAGS / len(self.cues.tags), MOST_USUAL_SHARE)) / (spoken + 1)

    @cached_property
    def prior(self) -> tuple[Floats, Floats, Floats]:
        """The weights' usual values and both deviations, in the order of `Weights`."""
        cues, points = self.cues, self.geometry.points.of_row[self.sample]
        linear, suggested = cues.weights, [] if self.for_new_rows else cues.suggested_weights
        logits = np.tensordot(linear, cues.at(points), 1)
        logits += np.tensordot(suggested, self.suggested(self.sample), 1)
        intercept = 0.0
        for _ in range(10):
            intercept += logit(self.share) - logit(expit(logits + intercept).mean())
        usual = np.array([*linear, *(-EXPLAINED_SHARE * weight for weight in linear), *suggested])
        sizes = np.abs([*linear, *linear, *suggested])
        rows = [(intercept, *INTERCEPT_PRIOR), PROCESS_PRIOR]
        rows += zip(usual, *np.outer(CUE_DEVIATIONS, sizes), strict=True)
        means, shared, own = np.array(rows).T
        return means, shared, own

    def _checkpoint(self, answers: Answers) -> Checkpoint:
        points, bits, groups = self.unpack(answers)
        centred = bits - bits.sum(axis=0) / max(len(bits), 1)
        return Checkpoint(Experts(self.geometry), points, groups, discriminant=False, tuned_for=centred)


class TagPosterior:
    """The model given some answers. It is immutable.

    Attributes
    ----------
    process : Posterior
        The Gaussian process. Its classes only spread the answers that it keeps over the tags.
    rows : ndarray of shape (support,)
        The answered rows that it rests on.
    bits : ndarray of shape (support, tags)
        Their tags.
    """

    def __init__(self, model: TagModel, answers: Answers) -> None:
        self.model, self._answers, self._cues = model, answers, model.cues
        points, bits, groups = model.unpack(answers)
        self.process = Posterior(model.checkpoint(answers[: latest_checkpoint(len(answers))]), points, groups)
        order = np.argsort(points)
        kept = order[np.searchsorted(points[order], self.process.support)]
        self.rows, self.bits = np.array([row for row, _ in answers], np.intp)[kept], bits[kept]

    @cached_property
    def _calibration(self) -> tuple[Weights, Floats]:
        """It is repeated at fixed numbers of answers, as a checkpoint is, but more often."""
        count = len(self._answers)
        step = 1 << max(count // CALIBRATIONS, 1).bit_length() - 1
        return self.model.calibration(self._answers[: max(count - count % step, latest_checkpoint(count))])

    @property
    def weights(self) -> Weights:
        return self._calibration[0]

    @property
    def thresholds(self) -> Floats:
        """Return (tags,): the probability above which a row is given each tag."""
        return self._calibration[1]

    def calibrate(self) -> tuple[Weights, Floats]:
        """Fit the weights to the left-out answers, and then the thresholds to the resulting probabilities."""
        tested, count = self.process.validated, len(self._cues.weights)
        found = fit_weights(self._held_out, self.bits[tested].T, *self.model.prior).T.astype(np.float32)
        weights = Weights(
            found[0], found[1].clip(LEAST_PROCESS_WEIGHT), *np.split(found[2:], [count, 2 * count])
        )
        return weights, best_thresholds(self._chances(self.model.sample, weights, self._regression(weights)))

    def chances(self, rows: Ints) -> Floats:
        """Return (rows, tags) probabilities."""
        return self._chances(rows, self.weights, self._own_regression)

    def held_out_chances(self) -> tuple[Ints, Flags, Floats]:
        """The latest answers' rows and bits, and the probabilities that the other answers give them."""
        weights, tested = np.vstack(self.weights).T, self.process.validated
        return self.rows[tested], self.bits[tested], expit(self._held_out @ weights[:, :, None])[:, :, 0].T

    def targets(self, weights: Weights) -> Floats:
        """Return (support, tags): what the process regresses."""
        return weights.process * self._centred + np.einsum("ct,cnt->nt", weights.explained, self._linear)

    def frozen(self) -> FrozenTags:
        weights, regression = self.weights, self._own_regression.frozen()
        return FrozenTags(regression, self._cues.linear, weights.linear, weights.intercept, self.thresholds)

    @property
    def _centred(self) -> Floats:
        return self.bits - np.float32(self.model.share)

    @cached_property
    def _linear(self) -> Floats:
        return self._cues.at(self.process.support)

    @cached_property
    def _held_out(self) -> Floats:
        """Return (tags, validated, features), in the order of `Weights`. None has seen its own answer."""
        tested, targets = self.process.validated, [self._centred, *self._linear]
        means = np.hsplit(self.process.held_out(np.hstack(targets, dtype=float)), len(targets))
        own = *self._linear[:, tested], *means[1:], *self.model.suggested(self.rows[tested])
        return np.array([np.ones_like(means[0]), means[0], *own], np.float32).T.copy()

    @cached_property
    def _own_regression(self) -> Regression:
        return self._regression(self.weights)

    def _regression(self, weights: Weights) -> Regression:
        return self.process.regression(self.targets(weights).astype(float))

    def _chances(self, rows: Ints, weights: Weights, regression: Regression) -> Floats:
        """Suggestions belong to rows, so they are added after any interpolation between landmarks."""
        geometry, width = self.model.geometry, len(self._cues.tags)
        extension = geometry.extension
        nearest = geometry.points.of_row[rows, None] if extension is None else extension.landmarks[rows]
        points, position = distinct(nearest.clip(0), len(geometry.points))
        logits = regression.at(points) + weights.intercept
        for block in blocks(len(points), 8 * width):
            logits[block] += np.einsum("ct,cnt->nt", weights.linear, self._cues.at(points[block]))
        chances = np.empty((len(rows), width), np.float32)
        for block in blocks(len(rows), 8 * width):
            around = logits[position[nearest[block].clip(0)]]
            shares = None if extension is None else extension.weights[rows[block]].astype(np.float32)
            own = around[:, 0] if shares is None else np.einsum("ij,ijk->ik", shares, around)
            own += np.einsum("ct,cnt->nt", weights.suggested, self.model.suggested(rows[block]))
            chances[block] = expit(own)
        return chances
