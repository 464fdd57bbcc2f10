"""The answers since a checkpoint, taken in one at a time, so that a question costs one row of work."""

import numpy as np
from scipy.linalg import solve_triangular

from land_core.learning.model.kernel import one_hot, widened
from land_core.learning.model.posterior import Posterior
from land_core.learning.model.stage import LONGEST_STAGE, Stage
from land_core.numerics.arrays import Floats, Ints


class Updates:
    """The Cholesky factor of the covariance that the checkpoint leaves to the later answers.

    Each row depends only on the answers up to it, so rounding never depends on how the log came about.
    """

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self.answers: list[tuple[int, int]] = []  # point and class
        self.factor = np.zeros((LONGEST_STAGE, LONGEST_STAGE))
        self.news: Floats = np.zeros((LONGEST_STAGE, stage.class_count))  # the whitened surprises
        self._columns = np.zeros((LONGEST_STAGE, len(stage.support)))

    def follow(self, posterior: Posterior) -> None:
        wanted = list(zip(posterior.recent.tolist(), posterior.recent_classes.tolist(), strict=True))
        del self.answers[agreeing(self.answers, wanted) :]
        self.news = widened(self.news, posterior.class_count)
        for point, code in wanted[len(self.answers) :]:
            self._add(point, code)

    def given(self, points: Ints) -> tuple[Floats, Floats]:
        """The factor's next rows, were `points` answered too: their (points, answers) and square parts."""
        kernel, size = self.stage.kernel, len(self.answers)
        columns = self.stage.columns(points)
        earlier = np.array([point for point, _ in self.answers], np.intp)
        likeness = kernel(np.concatenate([earlier, points]), points).astype(np.float64)
        shared = likeness[:size] - self._columns[:size] @ columns.T
        lower = solve_triangular(self.factor[:size, :size], shared, lower=True, check_finite=False).T
        np.fill_diagonal(own := likeness[size:], kernel.prior_variance + kernel.noise)
        return lower, np.linalg.cholesky(own - columns @ columns.T - lower @ lower.T)

    def _add(self, point: int, code: int) -> None:
        size, only, width = len(self.answers), np.array([point]), self.news.shape[1]
        lower, corner = (part[0] for part in self.given(only))
        self.factor[size, : size + 1] = np.concatenate([lower, corner])
        self._columns[size] = self.stage.column(point)
        surprise = one_hot(np.array([code]), width)[0] - self.stage.expected(only, width)[0]
        # Summed row by row: a matrix product would round differently once there are more classes.
        self.news[size] = (surprise - (lower[:, None] * self.news[:size]).sum(axis=0)) / corner
        self.answers.append((point, code))


def agreeing(ones: list[tuple[int, int]], others: list[tuple[int, int]]) -> int:
    """The length of the common beginning."""
    differing = (at for at, (one, other) in enumerate(zip(ones, others, strict=False)) if one != other)
    return next(differing, min(len(ones), len(others)))
