"""The model given all the answers: the latest checkpoint, updated with the answers that came after it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from typing import TypeVar
from weakref import WeakValueDictionary

import numpy as np
from scipy.linalg import cho_solve

from land_core.model.checkpoint import Checkpoint, latest_checkpoint
from land_core.model.confidence import Calibrator, calibrate
from land_core.model.experts import Experts, NameClassifier
from land_core.model.forest import Forest, FrozenTree
from land_core.model.kernel import one_hot, pad_classes
from land_core.model.regression import FrozenRegression, Regression, left_out_errors
from land_core.model.slips import likely_slips
from land_core.model.tuning import class_weights
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.views import Views

CALIBRATION_POINTS = 200
# For judging answers: more noise, so that one slip does not accuse its neighbours, and the factor from the
# resulting scores to logits.
SLIP_NOISE, SHARPNESS = 1.0, 8
Fitted = TypeVar("Fitted")


class Model:
    """Gives the posterior for any list of answers, and caches the latest. Threads can share it."""

    def __init__(self, experts: Experts, discriminant: bool = True) -> None:
        self.experts = experts
        checkpoint_of = _cached(partial(Checkpoint, experts, discriminant=discriminant), 3)

        def posterior(answered: Ints, classes: Ints) -> Posterior:
            early = slice(latest_checkpoint(len(answered)))
            return Posterior(checkpoint_of(answered[early], classes[early]), answered, classes)

        self.posterior = _cached(posterior, 2)


@dataclass(frozen=True)
class FrozenPosterior:
    """A `Posterior` for rows that were not in the data."""

    regression: FrozenRegression
    names: NameClassifier
    names_weight: float
    trees: tuple[FrozenTree, ...]
    trees_share: float
    class_weights: Floats

    def of(self, rows: Views, nearest: Ints, weights: Floats) -> Floats:
        """Return (rows, classes) scores, as in `FrozenRegression.of`."""
        mean = self.regression.of(rows, nearest, weights)
        mean += pad_classes(self.names_weight * self.names.of(rows, np.arange(len(mean))), mean.shape[1])
        votes = (
            reduce(np.add, (tree.of(rows) for tree in self.trees)) / len(self.trees) if self.trees else None
        )
        return _mix(mean, votes, self.trees_share) * self.class_weights


class Posterior:
    """Scores points, given the points `answered` and their `classes`. It is immutable.

    The first of those answers are the `checkpoint`'s.

    Attributes
    ----------
    recent, recent_classes : ndarray of shape (recent,)
        The answers since the checkpoint.
    support, classes : ndarray of shape (support,)
        The checkpoint's support, and then the recent answers.
    answer_counts : ndarray of shape (classes,)
        How many of those each class has.
    validated : slice
        The latest of the support, which have held-out scores.
    """

    def __init__(self, checkpoint: Checkpoint, answered: Ints, classes: Ints) -> None:
        self.checkpoint, self.recent = checkpoint, answered[len(checkpoint.answered) :]
        self.recent_classes = classes[len(checkpoint.answered) :]
        self.support = np.concatenate([checkpoint.support, self.recent])
        self.classes = np.concatenate([checkpoint.classes, self.recent_classes])
        self.class_count = max(checkpoint.class_count, int(classes.max(initial=-1)) + 1)
        self.validated = checkpoint.validated
        self.answer_counts = np.bincount(self.classes, minlength=self.class_count)
        self._class_weights = class_weights(self.answer_counts, checkpoint.experts.named_classes > 0)

    def scores(self, points: Ints) -> Floats:
        """Return (points, classes) scores: near 1 for a class that is sure, and near 0 for the others."""
        return self.scores_from_mean(self.mean(points), points)

    def mean(self, points: Ints) -> Floats:
        """Return (points, classes): the posterior mean of the Gaussian process alone."""
        return self._regression.at(points) + self.checkpoint.prior_mean(points, self.class_count)

    def scores_from_mean(self, mean: Floats, points: Ints) -> Floats:
        """Mix the process's `mean` at `points` with the trees' votes, and balance the classes."""
        votes = self._forest.scores(points) if self._forest else None
        return _mix(mean, votes, self.checkpoint.trees_share) * self._class_weights

    def frozen(self) -> FrozenPosterior:
        checkpoint, trees = self.checkpoint, self._forest.frozen() if self._forest else ()
        names = checkpoint.experts.name_classifier, checkpoint.names_weight
        return FrozenPosterior(
            self._regression.frozen(), *names, trees, checkpoint.trees_share, self._class_weights
        )

    def regression(self, targets: Floats) -> Regression:
        """The process's mean if the answers had been other `targets` (support, outputs)."""
        earlier, recent = np.split(targets, [len(self.checkpoint.support)])
        whitened = self.checkpoint.solve(earlier)
        dual = self._solve(whitened, recent - self._recent_columns @ whitened)
        return Regression(self.checkpoint.kernel, self.support, dual)

    def held_out(self, targets: Floats) -> Floats:
        """For the validated part of such `targets`: what the checkpoint's other answers predict of each."""
        checkpoint, earlier = self.checkpoint, targets[: len(self.checkpoint.support)]
        whitened = checkpoint.solve(earlier)
        left_out = earlier[self.validated] - checkpoint.left_out_errors(whitened)
        return np.vstack([left_out, self._recent_columns @ whitened])

    @cached_property
    def held_out_scores(self) -> Floats:
        """Return (validated, classes). The checkpoint has not seen the recent answers, so they count too."""
        left_out = pad_classes(self.checkpoint.leave_one_out[0], self.class_count)
        return np.vstack([left_out, self._recent_mean]) * self._class_weights

    def leave_one_out(self, noise: float = 0) -> Floats:
        """Return (support, classes): the mean that the others give each answer, with so much more `noise`."""
        gram = self.checkpoint.kernel.noisy_gram(self.support)
        gram[np.diag_indices_from(gram)] += noise
        targets = one_hot(self.classes, self.class_count)
        prior = self.checkpoint.prior_mean(self.support, self.class_count)
        return targets - left_out_errors(gram, targets - prior)

    def contradicted(self) -> list[tuple[int, int, float]]:
        """Answers that the others contradict, worst first: point, suggested class, and doubt from 0 to 1."""
        # The other answers always contradict the only one of a class without a name, so that means nothing.
        named = self.checkpoint.experts.named_classes
        judged = (self.answer_counts[self.classes] > 1) | (self.classes < named)
        return likely_slips(self.support, self.classes, SHARPNESS * self.leave_one_out(SLIP_NOISE), judged)

    @cached_property
    def calibrator(self) -> Calibrator:
        """Turns these scores into probabilities."""
        checkpoint, size = self.checkpoint, len(self.checkpoint.experts.geometry.points)
        sample = np.random.default_rng(0).choice(size, min(size, CALIBRATION_POINTS), replace=False)
        # The checkpoint has not seen the recent answers, so those of its own classes test it too.
        recent = (self._recent_mean * self._class_weights).argmax(axis=1) == self.recent_classes
        hits = np.concatenate([checkpoint.hits, recent[self.recent_classes < checkpoint.class_count]])
        named, trees = checkpoint.experts.named_classes, checkpoint.trees_share
        return calibrate(self.answer_counts, named, hits, self.scores(sample), trees)

    @cached_property
    def _forest(self) -> Forest | None:
        return self.checkpoint.experts.forest(self.support, self.classes, self.class_count)

    @cached_property
    def _recent_mean(self) -> Floats:
        return self.checkpoint.posterior_mean(self.recent, self.class_count)

    @cached_property
    def _recent_columns(self) -> Floats:
        return self.checkpoint.whitened_columns(self.recent)

    @cached_property
    def _recent_factor(self) -> Floats:
        columns = self._recent_columns
        return np.linalg.cholesky(self.checkpoint.kernel.noisy_gram(self.recent) - columns @ columns.T)

    def _solve(self, whitened: Floats, surprises: Floats) -> Floats:
        """K⁻¹ targets by block elimination, given the checkpoint's whitened ones and the recent residuals."""
        recent = cho_solve((self._recent_factor, True), surprises)
        earlier = self.checkpoint.solve(whitened - self._recent_columns.T @ recent, transposed=True)
        return np.vstack([earlier, recent])

    @cached_property
    def _dual(self) -> Floats:
        """Return (support, classes): K⁻¹ (targets - prior mean)."""
        surprises = one_hot(self.recent_classes, self.class_count) - self._recent_mean
        return self._solve(pad_classes(self.checkpoint.whitened_targets, self.class_count), surprises)

    @cached_property
    def _regression(self) -> Regression:
        return Regression(self.checkpoint.kernel, self.support, self._dual)


def _mix(mean: Floats, votes: Floats | None, trees_share: float) -> Floats:
    return mean if votes is None else mean + np.float32(trees_share) * (votes - mean)


def _cached(fit: Callable[[Ints, Ints], Fitted], latest: int) -> Callable[[Ints, Ints], Fitted]:
    """Cache `fit(answered, classes)`: its `latest` results, and any older one that is still in use."""
    in_use: WeakValueDictionary[tuple[bytes, bytes], Fitted] = WeakValueDictionary()

    @lru_cache(latest)
    def find(answered: bytes, classes: bytes) -> Fitted:
        if (found := in_use.get((answered, classes))) is None:
            found = fit(np.frombuffer(answered, np.intp), np.frombuffer(classes, np.intp))
            in_use[answered, classes] = found
        return found

    return lambda points, classes: find(points.astype(np.intp).tobytes(), classes.astype(np.intp).tobytes())
