"""What all the answers say: a checkpoint, updated with those that came after it."""

from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.special import expit

from land_core.arrays import Floats, Ints, blocks
from land_core.atlas import Atlas
from land_core.model.kernel import one_hot
from land_core.model.stage import Stage, checkpoint

CONFIDENCE_SLOPE, CONFIDENCE_OFFSET = 6.0, -0.3


class Posterior:
    """Never changes, so threads can share it."""

    def __init__(self, stage: Stage, answered: Ints, classes: Ints) -> None:
        self.stage, self.recent = stage, answered[len(stage.answered) :]
        self.support = np.concatenate([stage.support, self.recent])
        self.classes = np.concatenate([stage.classes, classes[len(stage.answered) :]])
        self.class_count = int(classes.max(initial=-1)) + 1

    @cached_property
    def residuals(self) -> Floats:
        """(recent, classes): how far the recent answers are from what the checkpoint expected."""
        expected = self.stage.columns(self.recent) @ self.stage.whitened_targets
        return one_hot(self.classes[len(self.stage.support) :], self.class_count) - self.widened(expected)

    def widened(self, scores: Floats) -> Floats:
        """`scores` with zeros for the classes that are newer than the checkpoint."""
        return np.pad(scores, ((0, 0), (0, self.class_count - scores.shape[1])))

    def factor_of(self, points: Ints) -> Floats:
        """The Cholesky factor of the covariance that the checkpoint leaves to answers on `points`."""
        columns = self.stage.columns(points)
        return np.linalg.cholesky(self.stage.kernel.observed(points) - columns @ columns.T)

    @cached_property
    def _weights(self) -> Floats:
        stage = self.stage
        recent = cho_solve((self.factor_of(self.recent), True), self.residuals)
        earlier = self.widened(stage.whitened_targets) - stage.columns(self.recent).T @ recent
        return np.vstack([stage.solve(earlier, transposed=True), recent]).astype(np.float32)

    def scores(self, points: Ints) -> Floats:
        """Return (points, classes) scores: near 1 for a class that is sure, and near 0 for the others."""
        scores = np.empty((len(points), self.class_count), np.float32)
        for block in blocks(len(points), 8 * max(len(self.support), 64)):  # small blocks stay in the cache
            scores[block] = self.stage.kernel(points[block], self.support) @ self._weights
        return scores

    def left_out(self) -> tuple[Floats, Floats]:
        """For each of `support`, the scores (classes,) and the variance that the other answers give it."""
        half = lapack.dtrtri(np.linalg.cholesky(self.stage.kernel.observed(self.support)), lower=True)[0]
        variance = 1 / np.einsum("ij,ij->j", half, half)
        return one_hot(self.classes, self.class_count) - self._weights * variance[:, None], variance


def lead(scores: Floats, classes: Ints) -> Floats:
    """How far each row's score for its class is above the best other score, or above 0."""
    rows, others = np.arange(len(scores)), scores.copy()
    others[rows, classes] = 0
    return scores[rows, classes] - others.max(axis=1)


def confidence(leads: Floats) -> Floats:
    return expit(CONFIDENCE_SLOPE * leads + CONFIDENCE_OFFSET)


class Model:
    """Remembers the latest checkpoints. Threads can share it."""

    def __init__(self, atlas: Atlas) -> None:
        self._stage = lru_cache(3)(partial(_stage, atlas))

    def posterior(self, answered: Ints, classes: Ints) -> Posterior:
        early = slice(checkpoint(len(answered)))
        return Posterior(self._stage(answered[early].tobytes(), classes[early].tobytes()), answered, classes)


def _stage(atlas: Atlas, answered: bytes, classes: bytes) -> Stage:
    return Stage(atlas, np.frombuffer(answered, np.intp), np.frombuffer(classes, np.intp))
