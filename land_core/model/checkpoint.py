"""The model as of a checkpoint. Checkpoints fall at fixed numbers of answers, so a log has one result."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import cholesky, lapack, solve_triangular

from land_core.model.experts import Experts
from land_core.model.kernel import one_hot, widened
from land_core.model.tuning import spread_over_classes, tune
from land_core.numerics.arrays import Floats, Ints

FIRST_CHECKPOINT, LONGEST_STAGE = 8, 200
MOST_SUPPORT = 5000  # answers; the factor takes their square in memory and their cube in time
MOST_TRIALS = 500  # answers that are left out in turn
USUAL_NAMES_WEIGHT, NAMES_FIRMNESS, MOST_NAMES_WEIGHT = 0.5, 20, 1.5
EARLY_ANSWERS, EARLY_NAMES_WEIGHT = 0.35, 0.9  # up to so many answers for each name, the names lead
USUAL_TREES_SHARE, TREES_FIRMNESS, LEAST_SHARE = 0.5, 3, 0.1


def checkpoint(answers: int) -> int:
    """The latest checkpoint at or before this many answers."""
    reached, following = 0, FIRST_CHECKPOINT
    while following <= answers:
        reached, following = following, following + min(following // 2, LONGEST_STAGE)
    return reached


class Stage:
    def __init__(self, experts: Experts, answered: Ints, classes: Ints) -> None:
        self.experts, self.answered, self.all_classes = experts, answered, classes
        kept = spread_over_classes(classes, MOST_SUPPORT)
        self.support, self.classes = answered[kept], classes[kept]
        self.class_count = max(experts.name_count, int(classes.max(initial=-1)) + 1)
        targets = one_hot(self.classes, self.class_count)
        named = widened(experts.named(self.support), self.class_count)
        # Otherwise the few classes that have an answer would take rows from all those that have none.
        early = len(classes) < EARLY_ANSWERS * experts.name_count
        usual = EARLY_NAMES_WEIGHT if early else USUAL_NAMES_WEIGHT
        self.kernel = tune(experts.geometry, self.support, self.classes, targets - usual * named, local=early)
        gram = self.kernel.observed(self.support)
        self.factor = cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
        self.whitened_targets, self.names_weight = self.solve(targets), 0.0
        if experts.name_count:
            whitened = self.solve(named)
            self.names_weight = _names_weight(self.whitened_targets, whitened, usual)
            self.whitened_targets -= self.names_weight * whitened
        self._against_support = self.kernel.against(self.support)
        # One point at a time, so that rounding does not depend on which were asked for together.
        self.column = lru_cache(2 * LONGEST_STAGE)(self._column)

    def mean(self, points: Ints, class_count: int) -> Floats:
        """The process's prior mean: what the names say, as far as the answers bear them out."""
        return widened(self.names_weight * self.experts.named(points), class_count)

    def expected(self, points: Ints, class_count: int) -> Floats:
        """Return (points, classes): the process's scores at the checkpoint, for a few points."""
        learnt = self.columns(points) @ self.whitened_targets
        return self.mean(points, class_count) + widened(learnt, class_count)

    def solve(self, values: Floats, transposed: bool = False) -> Floats:
        return solve_triangular(self.factor, values, lower=True, trans=int(transposed), check_finite=False)

    def _column(self, point: int) -> Floats:
        return self.solve(self._against_support(np.array([point]))[0])

    def columns(self, points: Ints) -> Floats:
        """Return (points, support): what the checkpoint's answers say of each of `points`."""
        return np.array([self.column(point) for point in points.tolist()]).reshape(
            len(points), len(self.support)
        )

    @cached_property
    def trials(self) -> tuple[Floats, Ints]:
        """For the latest answers: the scores that the process gives each without it, and its class."""
        last = slice(max(len(self.support) - MOST_TRIALS, 0), None)
        if not len(self.support):
            return self.whitened_targets, self.classes
        half = lapack.dtrtri(self.factor[last, last], lower=True)[0]
        errors = half.T @ self.whitened_targets[last] / np.einsum("ij,ij->j", half, half)[:, None]
        return one_hot(self.classes[last], self.class_count) - errors, self.classes[last]

    @cached_property
    def trees_share(self) -> float:
        """The mix of the process and the trees that best predicts answers which neither has seen."""
        geometry = self.experts.geometry
        # Trees see every column in full, so they wait until the answers bear out one of the side columns.
        if not geometry.table or (
            geometry.side and all(space.view != "side" for space in self.kernel.spaces)
        ):
            return 0.0
        forest = self.experts.forest(self.support, self.classes, self.class_count)
        if forest is None:
            return USUAL_TREES_SHARE
        scores, classes = self.trials
        votes, voters = (part[-len(classes) :] for part in forest.out_of_bag())
        tried = voters > 0
        gaps, errors = (votes - scores)[tried], (one_hot(classes, self.class_count) - scores)[tried]
        # A few trees' votes are noisier than the whole forest's.
        noise = ((votes * (1 - votes)).sum(axis=1) / np.maximum(voters - 1, 1))[tried].sum()
        gain = (gaps * errors).sum() + TREES_FIRMNESS * USUAL_TREES_SHARE
        share = gain / (max((gaps**2).sum() - noise, 0) + TREES_FIRMNESS)
        return float(np.clip(share, LEAST_SHARE, 1 - LEAST_SHARE))

    @cached_property
    def diffusion_share(self) -> float:
        """How much of the model is not the linear experts and the trees."""
        linear = sum(space.weight for space in self.kernel.spaces if space.view)
        return (1 - linear / self.kernel.prior_variance) * (1 - self.trees_share)


def _names_weight(targets: Floats, named: Floats, usual: float) -> float:
    """Generalised least squares, drawn toward the usual weight. Both arguments are whitened."""
    misfit = np.square(targets - usual * named).sum() / max(len(targets), 1)
    firmness = NAMES_FIRMNESS * max(misfit, 0.3)
    weight = ((targets * named).sum() + firmness * usual) / (np.square(named).sum() + firmness)
    return float(np.clip(weight, 0, MOST_NAMES_WEIGHT))
