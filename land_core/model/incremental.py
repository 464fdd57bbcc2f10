"""The posterior mean and variance at some candidate points, updated after each answer.

An answer adds one row to a Cholesky factor, and so costs a rank-one update. Each row depends only on the
answers up to it, so rounding does not depend on the undos and restarts by which a log came about.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from land_core.model.checkpoint import LONGEST_GAP, Checkpoint
from land_core.model.kernel import one_hot, pad_classes
from land_core.model.posterior import Posterior
from land_core.numerics.arrays import Floats, Ints

Answer = tuple[int, int]  # a point and its class


def common_prefix(ones: list[Answer], others: list[Answer]) -> int:
    """The number of answers with which both lists begin."""
    differing = (at for at, (one, other) in enumerate(zip(ones, others, strict=False)) if one != other)
    return next(differing, min(len(ones), len(others)))


class Updates:
    """The answers since a checkpoint, with the Cholesky factor of their covariance given the checkpoint.

    Attributes
    ----------
    factor : ndarray of shape (LONGEST_GAP, LONGEST_GAP)
        Its first rows, one for each of `answers`, are in use.
    whitened_residuals : ndarray of shape (LONGEST_GAP, classes)
        Each answer less its prediction from the answers before it, in standard deviations.
    """

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        self.answers: list[Answer] = []
        self.factor = np.zeros((LONGEST_GAP, LONGEST_GAP))
        self.whitened_residuals: Floats = np.zeros((LONGEST_GAP, checkpoint.class_count))
        self._columns = np.zeros((LONGEST_GAP, len(checkpoint.support)))

    def sync(self, posterior: Posterior) -> None:
        """Take on the posterior's recent answers, keeping the work for those that have not changed."""
        wanted = list(zip(posterior.recent.tolist(), posterior.recent_classes.tolist(), strict=True))
        del self.answers[common_prefix(self.answers, wanted) :]
        self.whitened_residuals = pad_classes(self.whitened_residuals, posterior.class_count)
        for point, code in wanted[len(self.answers) :]:
            self._add(point, code)

    def next_rows(self, points: Ints) -> tuple[Floats, Floats]:
        """The rows that answers on `points` would add to the factor: (points, answers), (points, points)."""
        kernel, size = self.checkpoint.kernel, len(self.answers)
        columns = self.checkpoint.whitened_columns(points)
        earlier = np.array([point for point, _ in self.answers], np.intp)
        prior = kernel(np.concatenate([earlier, points]), points).astype(np.float64)
        shared = prior[:size] - self._columns[:size] @ columns.T
        lower = solve_triangular(self.factor[:size, :size], shared, lower=True, check_finite=False).T
        np.fill_diagonal(own := prior[size:], kernel.prior_variance + kernel.noise)
        return lower, np.linalg.cholesky(own - columns @ columns.T - lower @ lower.T)

    def whiten(self, targets: Floats) -> tuple[Floats, Floats]:
        """Other `targets` (support, outputs) for the answers: the checkpoint's part, and the recent part."""
        earlier, recent = np.split(targets, [len(self.checkpoint.support)])
        whitened, size = self.checkpoint.solve(earlier), len(self.answers)
        surprises = recent - self._columns[:size] @ whitened
        return whitened, solve_triangular(
            self.factor[:size, :size], surprises, lower=True, check_finite=False
        )

    def _add(self, point: int, code: int) -> None:
        size, only, width = len(self.answers), np.array([point]), self.whitened_residuals.shape[1]
        lower, corner = (part[0] for part in self.next_rows(only))
        self.factor[size, : size + 1] = np.concatenate([lower, corner])
        self._columns[size] = self.checkpoint.whitened_column(point)
        residual = one_hot(np.array([code]), width)[0] - self.checkpoint.posterior_mean(only, width)[0]
        # Summed row by row: a matrix product would round differently once there are more classes.
        explained = (lower[:, None] * self.whitened_residuals[:size]).sum(axis=0)
        self.whitened_residuals[size] = (residual - explained) / corner
        self.answers.append((point, code))


class CandidatePosterior:
    """The posterior `mean` and `variance` at fixed `points`. Call `sync` before reading them.

    An answer's *gain* is its covariance with the points, given the earlier answers, divided by its own
    standard deviation. It adds gain × whitened residual to the mean, and takes gain² off the variance.
    """

    def __init__(self, checkpoint: Checkpoint, points: Ints) -> None:
        self.checkpoint, self.points = checkpoint, points
        self._against = checkpoint.kernel.against(points)
        columns = checkpoint.solve(self._against(checkpoint.support))
        prior = checkpoint.prior_mean(points, checkpoint.class_count)
        self._checkpoint_mean = (prior + columns.T @ checkpoint.whitened_targets).astype(np.float32)
        self._columns = columns.astype(np.float32)
        self._gains = np.zeros((LONGEST_GAP, len(points)), np.float32)
        self._checkpoint_covariance = lru_cache(2 * LONGEST_GAP)(self._find_checkpoint_covariance)
        self._answers: list[Answer] = []
        self._reset()

    def sync(self, updates: Updates) -> None:
        """Take on the answers of `updates`, keeping the work for those that have not changed."""
        kept, applied = common_prefix(self._answers, updates.answers), len(self._answers)
        if kept < applied:  # subtracting an answer again would leave its rounding behind
            self._reset()
            applied = 0
        for at in range(applied, len(updates.answers)):
            if at >= kept:
                row = updates.factor[at, : at + 1].astype(np.float32)
                self._gains[at] = self.covariance_with(updates.answers[at][0], row[:-1]) / row[-1]
            self._apply(self._gains[at], updates.whitened_residuals[at])
        self._answers = list(updates.answers)

    def mean(self, class_count: int) -> Floats:
        """Return (points, classes)."""
        return pad_classes(self._mean, class_count)[:, :class_count]

    def regress(self, targets: Floats, updates: Updates) -> Floats:
        """Return (points, outputs): the mean if the answers had been other `targets` (support, outputs)."""
        earlier, recent = (part.astype(np.float32) for part in updates.whiten(targets))
        return self._columns.T @ earlier + self.gains.T @ recent

    @property
    def gains(self) -> Floats:
        """Return (answers since the checkpoint, points)."""
        return self._gains[: len(self._answers)]

    def covariance_with(self, point: int, factor_row: Floats) -> Floats:
        """Return (points,), given as many recent answers as the `factor_row` of `point` has entries."""
        return self._checkpoint_covariance(point) - factor_row @ self._gains[: len(factor_row)]

    def gains_of(self, pending: Ints, updates: Updates) -> Floats:
        """Return G (pending, points), such that answers on `pending` would lower the covariance by GᵀG."""
        if not len(pending):
            return self._gains[:0]
        lower, corner = updates.next_rows(pending)
        covariance = np.array([self._checkpoint_covariance(point) for point in pending.tolist()])
        covariance -= lower.astype(np.float32) @ self.gains
        return solve_triangular(corner.astype(np.float32), covariance, lower=True, check_finite=False)

    def _find_checkpoint_covariance(self, point: int) -> Floats:
        explained = self.checkpoint.whitened_column(point).astype(np.float32) @ self._columns
        return self._against(np.array([point]))[0] - explained

    def _reset(self) -> None:
        self._mean = self._checkpoint_mean
        explained = np.einsum("ij,ij->j", self._columns, self._columns)
        self.variance = self.checkpoint.kernel.prior_variance - explained

    def _apply(self, gain: Floats, residual: Floats) -> None:
        self._mean = pad_classes(self._mean, len(residual)) + np.outer(gain, residual.astype(np.float32))
        self.variance -= gain**2
