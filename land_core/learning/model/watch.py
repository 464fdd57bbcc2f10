"""The process's beliefs about a fixed set of points, kept up to date answer by answer."""

from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from land_core.learning.model.kernel import widened
from land_core.learning.model.stage import LONGEST_STAGE, Stage
from land_core.learning.model.updates import Updates, agreeing
from land_core.numerics.arrays import Floats, Ints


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
