"""What all the answers say: a checkpoint, updated with those that came after it."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import TypeVar
from weakref import WeakValueDictionary

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.special import ndtr

from land_core.geometry import Geometry
from land_core.model.checkpoint import Stage, checkpoint
from land_core.model.confidence import Gauge, lead, read_gauge
from land_core.model.experts import Experts
from land_core.model.forest import Forest
from land_core.model.kernel import Kernel, Measure, Product, Space, one_hot, widened
from land_core.model.tuning import balance
from land_core.numerics.arrays import Floats, Ints, blocks
from land_core.stages.views import Views

GAUGED_POINTS = 200
Made = TypeVar("Made")


class Posterior:
    """Never changes, so threads can share it."""

    def __init__(self, stage: Stage, answered: Ints, classes: Ints) -> None:
        self.stage, self.recent = stage, answered[len(stage.answered) :]
        self.recent_classes = classes[len(stage.answered) :]
        self.support = np.concatenate([stage.support, self.recent])
        self.classes = np.concatenate([stage.classes, self.recent_classes])
        self.class_count = max(stage.class_count, int(classes.max(initial=-1)) + 1)
        self.answers = np.bincount(self.classes, minlength=self.class_count)  # of each class

    def scores(self, points: Ints) -> Floats:
        """Return (points, classes) scores: near 1 for a class that is sure, and near 0 for the others."""
        scores = np.empty((len(points), self.class_count), np.float32)
        for block in blocks(len(points), 8 * max(len(self.support), 64)):  # small blocks stay in the cache
            scores[block] = self.blended(self.regressed(points[block]), points[block])
        return scores

    def regressed(self, points: Ints) -> Floats:
        """The scores of the Gaussian process alone."""
        scores = self._indirect(points) + self.stage.mean(points, self.class_count)
        for space, effect in self._direct:
            scores += effect(space.coordinates[points])
        return scores

    def blended(self, regressed: Floats, points: Ints) -> Floats:
        """From the process's scores for `points` to the model's."""
        return self._mixed(regressed, self._forest.scores(points) if self._forest else None)

    def scores_of(self, rows: Views, ties: Ints, shares: Floats) -> Floats:
        """For new rows. The linear experts, trees and names see them; the geometry sees their `ties`."""
        points, position = np.unique(ties, return_inverse=True)
        scores = np.einsum("ij,ijk->ik", shares, self._indirect(points)[position.reshape(ties.shape)])
        named = self.stage.experts.named(np.arange(len(ties)), rows)
        scores += widened(self.stage.names_weight * named, self.class_count)
        for space, effect in self._direct:
            scores += effect(getattr(rows, space.view))
        return self._mixed(scores, self._forest.scores_of(rows) if self._forest else None)

    def left_out(self) -> tuple[Floats, Floats]:
        """For each of `support`, the scores (classes,) and the variance that the other answers give it."""
        half = lapack.dtrtri(np.linalg.cholesky(self.stage.kernel.observed(self.support)), lower=True)[0]
        variance = 1 / np.einsum("ij,ij->j", half, half)
        return one_hot(self.classes, self.class_count) - self._weights * variance[:, None], variance

    @cached_property
    def gauge(self) -> Gauge:
        stage, size = self.stage, len(self.stage.experts.geometry.points)
        trials = np.vstack([widened(stage.trials[0], self.class_count), self._expected]) * self._balance
        truth = np.concatenate([stage.trials[1], self.recent_classes])
        sample = self.scores(np.random.default_rng(0).choice(size, min(size, GAUGED_POINTS), replace=False))
        return read_gauge(self.answers, stage.experts.name_count, trials, truth, sample, stage.trees_share)

    def _mixed(self, regressed: Floats, votes: Floats | None) -> Floats:
        if votes is not None:
            regressed = regressed + np.float32(self.stage.trees_share) * (votes - regressed)
        return regressed * self._balance

    @cached_property
    def _balance(self) -> Floats:
        return balance(self.answers, named=self.stage.experts.name_count > 0)

    @cached_property
    def _forest(self) -> Forest | None:
        return self.stage.experts.forest(self.support, self.classes, self.class_count)

    @cached_property
    def _expected(self) -> Floats:
        return self.stage.expected(self.recent, self.class_count)

    @cached_property
    def _weights(self) -> Floats:
        stage, columns = self.stage, self.stage.columns(self.recent)
        factor = np.linalg.cholesky(stage.kernel.observed(self.recent) - columns @ columns.T)
        recent = cho_solve((factor, True), one_hot(self.recent_classes, self.class_count) - self._expected)
        earlier = widened(stage.whitened_targets, self.class_count) - columns.T @ recent
        return np.vstack([stage.solve(earlier, transposed=True), recent]).astype(np.float32)

    @cached_property
    def _indirect(self) -> Callable[[Ints], Floats]:
        """The share of the spaces in which only points have coordinates."""
        spaces = tuple(space for space in self.stage.kernel.spaces if not space.view)
        return partial(_through, Kernel(spaces, 0).against(self.support), self._weights)

    @cached_property
    def _direct(self) -> list[tuple[Space, Measure]]:
        return [(space, self._effect(space)) for space in self.stage.kernel.spaces if space.view]

    def _effect(self, space: Space) -> Measure:
        weights = self._weights * np.float32(space.weight)
        if isinstance(space, Product):
            return partial(_through, np.asarray, space.coordinates[self.support].T @ weights)
        return partial(_through, space.against(self.support), weights)


def _through(measure: Measure, weights: Floats, rows: object) -> Floats:
    return measure(rows) @ weights


class Model:
    """Remembers the latest checkpoints and posteriors, and any that are in use. Threads can share it."""

    def __init__(self, geometry: Geometry, names: Sequence[Floats] = ()) -> None:
        self.experts = Experts(geometry, names)
        self._posterior = _remembered(partial(_posterior, _remembered(partial(_stage, self.experts), 3)), 2)

    def posterior(self, answered: Ints, classes: Ints) -> Posterior:
        return self._posterior(answered.astype(np.intp).tobytes(), classes.astype(np.intp).tobytes())


def _remembered(make: Callable[[bytes, bytes], Made], latest: int) -> Callable[[bytes, bytes], Made]:
    in_use: WeakValueDictionary[tuple[bytes, bytes], Made] = WeakValueDictionary()

    @lru_cache(latest)
    def find(answered: bytes, classes: bytes) -> Made:
        if (found := in_use.get((answered, classes))) is None:
            found = in_use[answered, classes] = make(answered, classes)
        return found

    return find


def _stage(experts: Experts, answered: bytes, classes: bytes) -> Stage:
    return Stage(experts, np.frombuffer(answered, np.intp), np.frombuffer(classes, np.intp))


def _posterior(stage: Callable[[bytes, bytes], Stage], answered: bytes, classes: bytes) -> Posterior:
    points, codes = np.frombuffer(answered, np.intp), np.frombuffer(classes, np.intp)
    early = slice(checkpoint(len(points)))
    return Posterior(stage(points[early].tobytes(), codes[early].tobytes()), points, codes)


LEAST_DOUBT = 0.7


def contradicted(posterior: Posterior) -> tuple[Ints, Ints, Floats]:
    """The points, worst first; the class that the others suggest for each; and a doubt from 0 to 1."""
    scores, variance = posterior.left_out()
    doubt = ndtr(-lead(scores, posterior.classes) / np.sqrt(variance))
    suggested = scores.argmax(axis=1)
    # Nothing could confirm a class's only answer.
    has_peers = np.bincount(posterior.classes)[posterior.classes] > 1
    found = np.flatnonzero(has_peers & (doubt > LEAST_DOUBT) & (suggested != posterior.classes))
    found = found[np.argsort(-doubt[found], kind="stable")]
    return posterior.support[found], suggested[found], doubt[found]
