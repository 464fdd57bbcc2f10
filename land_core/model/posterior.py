"""The model given all the answers: the latest checkpoint, updated with the answers that came after it."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import TypeVar
from weakref import WeakValueDictionary

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.special import ndtr

from land_core.geometry import Geometry
from land_core.model.checkpoint import Checkpoint, latest_checkpoint
from land_core.model.confidence import Calibrator, calibrate, margin
from land_core.model.experts import Experts
from land_core.model.forest import Forest
from land_core.model.kernel import BoundTerm, Kernel, LinearTerm, Term, one_hot, pad_classes
from land_core.model.tuning import class_weights
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.views import Views

CALIBRATION_POINTS = 200
SUSPECT_ABOVE = 0.7  # the chance, going by the other answers, that an answer is wrong
Fitted = TypeVar("Fitted")


class Model:
    """Gives the posterior for any list of answers, and caches the latest. Threads can share it.

    `names` are as for `Experts`.
    """

    def __init__(self, geometry: Geometry, names: Sequence[Floats] = ()) -> None:
        self.experts = Experts(geometry, names)
        checkpoint_of = _cached(partial(Checkpoint, self.experts), 3)

        def posterior(answered: Ints, classes: Ints) -> Posterior:
            early = slice(latest_checkpoint(len(answered)))
            return Posterior(checkpoint_of(answered[early], classes[early]), answered, classes)

        self.posterior = _cached(posterior, 2)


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
    """

    def __init__(self, checkpoint: Checkpoint, answered: Ints, classes: Ints) -> None:
        self.checkpoint, self.recent = checkpoint, answered[len(checkpoint.answered) :]
        self.recent_classes = classes[len(checkpoint.answered) :]
        self.support = np.concatenate([checkpoint.support, self.recent])
        self.classes = np.concatenate([checkpoint.classes, self.recent_classes])
        self.class_count = max(checkpoint.class_count, int(classes.max(initial=-1)) + 1)
        self.answer_counts = np.bincount(self.classes, minlength=self.class_count)
        self._class_weights = class_weights(self.answer_counts, checkpoint.experts.named_classes > 0)

    def scores(self, points: Ints) -> Floats:
        """Return (points, classes) scores: near 1 for a class that is sure, and near 0 for the others."""
        scores = np.empty((len(points), self.class_count), np.float32)
        for block in blocks(len(points), 8 * max(len(self.support), 64)):  # small blocks stay in the cache
            scores[block] = self.scores_from_mean(self.mean(points[block]), points[block])
        return scores

    def mean(self, points: Ints) -> Floats:
        """Return (points, classes): the posterior mean of the Gaussian process alone."""
        mean = self._graph_part(points) + self.checkpoint.prior_mean(points, self.class_count)
        for term, part in self._view_parts:
            mean += part(term.coordinates[points])
        return mean

    def scores_from_mean(self, mean: Floats, points: Ints) -> Floats:
        """Mix the process's `mean` at `points` with the trees' votes, and balance the classes."""
        return self._mix(mean, self._forest.scores(points) if self._forest else None)

    def scores_of(self, rows: Views, nearest: Ints, weights: Floats) -> Floats:
        """Return (rows, classes) scores for rows that were not in the data.

        The trees, the names and the terms with a view see the rows themselves. The other terms are
        interpolated from the rows' `nearest` points with `weights`, both of shape (rows, nearest).
        """
        points, position = np.unique(nearest, return_inverse=True)
        mean = np.einsum("ij,ijk->ik", weights, self._graph_part(points)[position.reshape(nearest.shape)])
        named = self.checkpoint.experts.name_probabilities(np.arange(len(nearest)), rows)
        mean += pad_classes(self.checkpoint.names_weight * named, self.class_count)
        for term, part in self._view_parts:
            mean += part(getattr(rows, term.view))
        return self._mix(mean, self._forest.scores_of(rows) if self._forest else None)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """The mean (support, classes) and the variance (support,) that the other answers give each answer."""
        factor = np.linalg.cholesky(self.checkpoint.kernel.noisy_gram(self.support))
        inverse = lapack.dtrtri(factor, lower=True)[0]
        variance = 1 / np.einsum("ij,ij->j", inverse, inverse)
        return one_hot(self.classes, self.class_count) - self._dual * variance[:, None], variance

    def contradicted(self) -> list[tuple[int, int, float]]:
        """Answers that the others contradict, worst first: point, suggested class, and doubt from 0 to 1."""
        scores, variance = self.leave_one_out()
        doubt = ndtr(-margin(scores, self.classes) / np.sqrt(variance))
        suggested = scores.argmax(axis=1)
        # The other answers always contradict a class's only answer, so that means nothing.
        has_peers = self.answer_counts[self.classes] > 1
        found = np.flatnonzero(has_peers & (doubt > SUSPECT_ABOVE) & (suggested != self.classes))
        found = found[np.argsort(-doubt[found], kind="stable")]
        return [(int(self.support[at]), int(suggested[at]), float(doubt[at])) for at in found]

    @cached_property
    def calibrator(self) -> Calibrator:
        """Turns these scores into probabilities."""
        checkpoint, size = self.checkpoint, len(self.checkpoint.experts.geometry.points)
        # The checkpoint has not seen the recent answers, so its mean at those is a held-out score too.
        scores, classes = checkpoint.leave_one_out
        held_out = np.vstack([pad_classes(scores, self.class_count), self._recent_mean]) * self._class_weights
        truth = np.concatenate([classes, self.recent_classes])
        sample = np.random.default_rng(0).choice(size, min(size, CALIBRATION_POINTS), replace=False)
        named, trees = checkpoint.experts.named_classes, checkpoint.trees_share
        return calibrate(self.answer_counts, named, held_out, truth, self.scores(sample), trees)

    def _mix(self, mean: Floats, votes: Floats | None) -> Floats:
        if votes is not None:
            mean = mean + np.float32(self.checkpoint.trees_share) * (votes - mean)
        return mean * self._class_weights

    @cached_property
    def _forest(self) -> Forest | None:
        return self.checkpoint.experts.forest(self.support, self.classes, self.class_count)

    @cached_property
    def _recent_mean(self) -> Floats:
        return self.checkpoint.posterior_mean(self.recent, self.class_count)

    @cached_property
    def _dual(self) -> Floats:
        """Return (support, classes): K⁻¹ (targets - prior mean), by block elimination of the checkpoint."""
        checkpoint, columns = self.checkpoint, self.checkpoint.whitened_columns(self.recent)
        factor = np.linalg.cholesky(checkpoint.kernel.noisy_gram(self.recent) - columns @ columns.T)
        recent = cho_solve((factor, True), one_hot(self.recent_classes, self.class_count) - self._recent_mean)
        earlier = pad_classes(checkpoint.whitened_targets, self.class_count) - columns.T @ recent
        return np.vstack([checkpoint.solve(earlier, transposed=True), recent]).astype(np.float32)

    @cached_property
    def _graph_part(self) -> Callable[[Ints], Floats]:
        """Maps points to the part of the mean that comes from terms in which only points have coordinates."""
        terms = tuple(term for term in self.checkpoint.kernel.terms if not term.view)
        covariance, dual = Kernel(terms, 0).against(self.support), self._dual
        return lambda points: covariance(points) @ dual

    @cached_property
    def _view_parts(self) -> list[tuple[Term, BoundTerm]]:
        """Each other term, with a map from coordinates in its view to its part of the mean."""
        return [(term, self._view_part(term)) for term in self.checkpoint.kernel.terms if term.view]

    def _view_part(self, term: Term) -> BoundTerm:
        dual = self._dual * np.float32(term.weight)
        if isinstance(term, LinearTerm):  # the primal form costs the same however many answers there are
            slopes = term.coordinates[self.support].T @ dual
            return lambda rows: np.asarray(rows) @ slopes
        covariance = term.against(self.support)
        return lambda rows: covariance(rows) @ dual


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
