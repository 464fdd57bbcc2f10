"""The points that `adaptive` chooses among. They are few, so a question costs the same on any dataset."""

import numpy as np
from scipy.special import ndtr

from land_core.arrays import Floats, Ints, blocks
from land_core.geometry import Geometry
from land_core.model.kernel import Kernel
from land_core.model.stage import LONGEST_STAGE, Stage
from land_core.propagation import nearest_marked_ancestor

MODES, MISFITS = 900, 120
GROWTH, MOST_EXTRA = 8, 2000  # further modes looked at for each answer, and in all
DOUBT_SPREAD = 0.6
SKIP_REACH = 0.2  # the unlikeness, from 0 to 1, up to which a lone skip puts points in doubt
SKIP_FIRMNESS, SKIPS_A_STEP = 2.25, 16


def doubt(scores: Floats, variance: Floats) -> Floats:
    """The chance that the runner-up overtakes the leading class."""
    padded = np.pad(scores, ((0, 0), (0, max(0, 2 - scores.shape[1]))))
    second, first = np.partition(padded, -2, axis=1)[:, -2:].T
    return ndtr((second - first) / np.sqrt(DOUBT_SPREAD * variance))


class Candidates:
    """Modes of the 𝒟ₜ order, then misfits, with the model's beliefs about them at one checkpoint."""

    def __init__(self, geometry: Geometry, stage: Stage) -> None:
        self.stage = stage
        modes, mass = _modes(geometry, stage)
        misfits = geometry.atlas.misfits[~np.isin(geometry.atlas.misfits, stage.answered)][:MISFITS]
        self.points = np.concatenate([modes, misfits])
        self.mass = np.concatenate([mass, np.zeros(len(misfits))])  # rows that each speaks for
        self.misfits = slice(len(modes), None)
        columns = stage.solve(stage.kernel(stage.support, self.points))
        self.scores = columns.T @ stage.whitened_targets
        self._columns = columns.astype(np.float32)
        self.covariance = stage.kernel(self.points, self.points) - self._columns.T @ self._columns
        self._links: dict[int, Floats] = {}
        self._pulls: dict[int, Floats] = {}

    def links(self, points: Ints) -> Floats:
        """Return (points, candidates) covariances, given the checkpoint's answers."""
        if len(self._links) > 4 * LONGEST_STAGE:
            self._links = {}
        known = self._links
        for point in points.tolist():
            if point not in known:
                explained = self.stage.column(point).astype(np.float32) @ self._columns
                known[point] = self.stage.kernel(np.array([point]), self.points)[0] - explained
        return np.array([known[point] for point in points.tolist()]).reshape(len(points), len(self.points))

    def answerable(self, recent: Ints, skipped: Ints) -> Floats:
        """For each candidate, from 0 to 1: whether what lies near it was answered or skipped."""
        if not len(skipped):
            return np.ones(len(self.points))
        answers = self._pull(self.stage.support) + self._pull(recent) + SKIP_REACH**-4
        # The first skips may be chance; many are a pattern.
        firmness = min(1 + len(skipped) / SKIPS_A_STEP, SKIP_FIRMNESS)
        return (answers / (answers + self._pull(skipped))) ** firmness

    def _pull(self, points: Ints) -> Floats:
        """The sum of inverse-distance weights. Whole batches are remembered, as these lists only grow."""
        # Regions are those of the diffusion geometries alone: in the features, all rows are far apart.
        kernel, total = Kernel(self.stage.kernel.spaces[:2], 0), np.zeros(len(self.points))
        for start in range(0, len(points), 64):
            batch = points[start : start + 64]
            pull = self._pulls.get(hash(batch.tobytes()))
            if pull is None:
                nearness = 1 / (1.001 - kernel(batch, self.points) / kernel.prior_variance)
                pull = np.square(np.square(nearness)).sum(axis=0)
                if len(batch) == 64:
                    self._pulls[hash(batch.tobytes())] = pull
            total += pull
        return total


def _modes(geometry: Geometry, stage: Stage) -> tuple[Ints, Floats]:
    """As answers come, look further down the order, and keep the modes where classes meet."""
    tree, answers = geometry.atlas.tree, len(stage.answered)
    head = tree.order[: MODES + answers + min(GROWTH * answers, MOST_EXTRA)]
    cell = nearest_marked_ancestor(tree.parent, head)
    unanswered = ~np.isin(head, stage.answered)
    modes = head[unanswered]
    mass = np.bincount(cell, geometry.points.counts, len(head))[unanswered].astype(float)
    if len(modes) <= MODES:
        return modes, mass
    weights = stage.solve(stage.whitened_targets, transposed=True).astype(np.float32)
    scores = np.vstack([stage.kernel(modes[b], stage.support) @ weights for b in blocks(len(modes), answers)])
    worth = mass * doubt(scores, np.array(stage.kernel.prior_variance / 4))
    kept = np.sort(np.argsort(-worth, kind="stable")[:MODES])
    return modes[kept], mass[kept]
