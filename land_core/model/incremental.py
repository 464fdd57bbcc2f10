"""The answers since a checkpoint, taken in one at a time, so that a question costs one row of work."""

from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from land_core.model.checkpoint import LONGEST_STAGE, Stage
from land_core.model.kernel import one_hot, widened
from land_core.model.posterior import Posterior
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


class Watch:
    def __init__(self, stage: Stage, points: Ints) -> None:
        self.stage, self.points = stage, points
        self._against = stage.kernel.against(points)
        columns = stage.solve(self._against(stage.support))
        learnt = columns.T @ stage.whitened_targets
        self._first_scores = (stage.mean(points, stage.class_count) + learnt).astype(np.float32)
        self._columns = columns.astype(np.float32)
        self._links = np.zeros((LONGEST_STAGE, len(points)), np.float32)
        self._link = lru_cache(2 * LONGEST_STAGE)(self._checkpoint_link)
        self._answers: list[tuple[int, int]] = []
        self._restart()

    def follow(self, updates: Updates) -> None:
        kept = agreeing(self._answers, updates.answers)
        taken = len(self._answers)
        if kept == taken - 1 < len(updates.answers) and self._answers[kept][0] == updates.answers[kept][0]:
            # Another class for the last point: only the scores change.
            self._score(self._links[kept], updates.news[kept].astype(np.float32))
        elif kept < taken:  # subtracting an answer again would leave its rounding behind
            self._restart()
            taken = 0
        for at in range(taken, len(updates.answers)):
            if at >= kept:
                row = updates.factor[at, : at + 1].astype(np.float32)
                self._links[at] = self.link(updates.answers[at][0], row[:-1]) / row[-1]
            self._take_in(self._links[at], updates.news[at].astype(np.float32))
        self._answers = list(updates.answers)

    def scores(self, class_count: int) -> Floats:
        """Return (points, classes)."""
        return widened(self._scores, class_count)[:, :class_count]

    @property
    def links(self) -> Floats:
        """Return (answers since the checkpoint, points)."""
        return self._links[: len(self._answers)]

    def link(self, point: int, ties: Floats) -> Floats:
        """The covariance with `point` that is left after as many answers as it has `ties` to."""
        return self._link(point) - ties @ self._links[: len(ties)]

    def links_of(self, held: Ints, updates: Updates) -> Floats:
        """Return L (held, points), such that answers on `held` would lower the covariance by LᵀL."""
        if not len(held):
            return self._links[:0]
        lower, corner = updates.given(held)
        links = np.array([self._link(point) for point in held.tolist()])
        links -= lower.astype(np.float32) @ self.links
        return solve_triangular(corner.astype(np.float32), links, lower=True, check_finite=False)

    def _checkpoint_link(self, point: int) -> Floats:
        explained = self.stage.column(point).astype(np.float32) @ self._columns
        return self._against(np.array([point]))[0] - explained

    def _restart(self) -> None:
        self._scores = self._earlier_scores = self._first_scores
        self.variance = self.stage.kernel.prior_variance - np.einsum("ij,ij->j", self._columns, self._columns)

    def _take_in(self, link: Floats, news: Floats) -> None:
        self._earlier_scores = self._scores
        self._score(link, news)
        self.variance -= link**2

    def _score(self, link: Floats, news: Floats) -> None:
        self._scores = widened(self._earlier_scores, len(news)) + np.outer(link, news)
