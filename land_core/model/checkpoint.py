"""The Gaussian process as tuned and factorised on the first answers of a log.

Tuning is slow, so it is repeated only at checkpoints, and later answers are exact updates of the last one.
Checkpoints fall at fixed numbers of answers, so the result depends on the log alone.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import cholesky, lapack, solve_triangular

from land_core.model.experts import Experts
from land_core.model.kernel import one_hot, pad_classes
from land_core.model.regression import left_out_errors
from land_core.model.tuning import balanced_subset, class_weights, tune_kernel, with_discriminant
from land_core.numerics.arrays import Flags, Floats, Ints

FIRST_CHECKPOINT, LONGEST_GAP = 8, 200  # in answers
MOST_SUPPORT = 5000  # answers; the Cholesky factor takes their square in memory and their cube in time
MOST_LEFT_OUT = 500  # answers that are cross-validated

# The weight of the names in the prior mean is shrunk toward a usual value, with this prior strength.
USUAL_NAMES_WEIGHT, NAMES_PRIOR_STRENGTH, MOST_NAMES_WEIGHT = 0.5, 20, 1.5
# With fewer than EARLY_ANSWERS answers for each name, the usual weight is higher.
EARLY_ANSWERS, EARLY_NAMES_WEIGHT = 0.35, 0.9
# The trees' share of the scores is shrunk in the same way. Neither side gets less than LEAST_SHARE.
USUAL_TREES_SHARE, TREES_PRIOR_STRENGTH, LEAST_SHARE = 0.5, 3, 0.1


def latest_checkpoint(answers: int) -> int:
    """The largest of 0, 8, 12, 18, 27, … that is at most `answers`."""
    reached, following = 0, FIRST_CHECKPOINT
    while following <= answers:
        reached, following = following, following + min(following // 2, LONGEST_GAP)
    return reached


class Checkpoint:
    """The process given the points `answered` and their `classes`.

    With K = LLᵀ the covariance of the answers, to whiten a vector is to multiply it by L⁻¹. The kernel is
    tuned for the classes, unless `tuned_for` gives other (answered, outputs) targets.

    Attributes
    ----------
    support, classes : ndarray of shape (support,)
        The answers that the process is conditioned on: all of them, up to MOST_SUPPORT.
    factor : ndarray of shape (support, support)
        L.
    whitened_targets : ndarray of shape (support, classes)
        The one-hot classes less the prior mean, whitened.
    """

    def __init__(
        self,
        experts: Experts,
        answered: Ints,
        classes: Ints,
        discriminant: bool = True,
        tuned_for: Floats | None = None,
    ) -> None:
        self.experts, self.answered, self.all_classes = experts, answered, classes
        kept = balanced_subset(classes, MOST_SUPPORT)
        self.support, self.classes = answered[kept], classes[kept]
        self.class_count = max(experts.named_classes, int(classes.max(initial=-1)) + 1)
        targets = one_hot(self.classes, self.class_count)
        named = pad_classes(experts.name_probabilities(self.support), self.class_count)
        # Early on the names lead, or the few classes with an answer would take rows from all the others.
        early = len(classes) < EARLY_ANSWERS * experts.named_classes
        usual = EARLY_NAMES_WEIGHT if early else USUAL_NAMES_WEIGHT
        residuals = targets - usual * named if tuned_for is None else tuned_for[kept]
        self.kernel = tune_kernel(experts.geometry, self.support, self.classes, residuals, local=early)
        self._without_discriminant = self.kernel
        if discriminant:
            self.kernel = with_discriminant(experts.geometry, self.kernel, self.support, self.classes)
        gram = self.kernel.noisy_gram(self.support)
        self.factor = cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
        self.whitened_targets, self.names_weight = self.solve(targets), 0.0
        if experts.named_classes:
            whitened = self.solve(named)
            self.names_weight = _names_weight(self.whitened_targets, whitened, usual)
            self.whitened_targets -= self.names_weight * whitened
        self._against_support = self.kernel.against(self.support)
        # One point at a time, so that rounding does not depend on which points were asked for together.
        self.whitened_column = lru_cache(2 * LONGEST_GAP)(self._whitened_column)

    def prior_mean(self, points: Ints, class_count: int) -> Floats:
        """Return (points, classes): the names' probabilities, weighted by how well they fit the answers."""
        return pad_classes(self.names_weight * self.experts.name_probabilities(points), class_count)

    def posterior_mean(self, points: Ints, class_count: int) -> Floats:
        """Return (points, classes). It is meant for a few points: `Posterior` scores many at once."""
        learnt = self.whitened_columns(points) @ self.whitened_targets
        return self.prior_mean(points, class_count) + pad_classes(learnt, class_count)

    def solve(self, values: Floats, transposed: bool = False) -> Floats:
        """L⁻¹ `values`, or L⁻ᵀ `values`."""
        return solve_triangular(self.factor, values, lower=True, trans=int(transposed), check_finite=False)

    def whitened_columns(self, points: Ints) -> Floats:
        """Return (points, support): each point's whitened covariance with the answers."""
        columns = [self.whitened_column(point) for point in points.tolist()]
        return np.array(columns).reshape(len(points), len(self.support))

    def _whitened_column(self, point: int) -> Floats:
        return self.solve(self._against_support(np.array([point]))[0])

    @property
    def validated(self) -> slice:
        """The latest of the support, which are cross-validated."""
        return slice(max(len(self.support) - MOST_LEFT_OUT, 0), None)

    def left_out_errors(self, whitened: Floats) -> Floats:
        """For `whitened` targets (support, outputs): each validated one less what the others predict."""
        return self._left_out @ whitened[self.validated]

    @cached_property
    def _left_out(self) -> Floats:
        factor = self.factor[self.validated, self.validated]
        inverse = lapack.dtrtri(factor, lower=True)[0] if len(factor) else factor
        return inverse.T / np.einsum("ij,ij->j", inverse, inverse)[:, None]

    @cached_property
    def leave_one_out(self) -> tuple[Floats, Ints]:
        """For the validated answers: the scores that the others give each, and its class."""
        classes = self.classes[self.validated]
        return one_hot(classes, self.class_count) - self.left_out_errors(self.whitened_targets), classes

    @cached_property
    def hits(self) -> Flags:
        """Whether the others predict each validated answer, but for the only one of a class without a name.

        Fisher's directions are left out, since they have seen that answer.
        """
        points, classes = self.support[self.validated], self.classes[self.validated]
        targets, named = one_hot(classes, self.class_count), self.experts.named_classes
        gram, counts = (
            self._without_discriminant.noisy_gram(points),
            np.bincount(classes, None, self.class_count),
        )
        scores = targets - left_out_errors(gram, targets - self.prior_mean(points, self.class_count))
        guesses = pad_classes(scores * class_weights(counts, named > 0), 1).argmax(axis=1)
        return (guesses == classes)[(counts[classes] > 1) | (classes < named)]

    @cached_property
    def trees_share(self) -> float:
        """The trees' weight in the mix with the process that best predicts answers which neither has seen."""
        geometry = self.experts.geometry
        # Trees see every column in full, so they wait until the answers show that a side column matters.
        if not geometry.table or (geometry.side and all(term.view != "side" for term in self.kernel.terms)):
            return 0.0
        forest = self.experts.forest(self.support, self.classes, self.class_count)
        if forest is None:
            return USUAL_TREES_SHARE
        scores, classes = self.leave_one_out
        votes, voters = (part[-len(classes) :] for part in forest.out_of_bag())
        tried = voters > 0
        gaps, errors = (votes - scores)[tried], (one_hot(classes, self.class_count) - scores)[tried]
        # Least squares, corrected for the noise of votes that come from a few trees and not the whole forest.
        noise = ((votes * (1 - votes)).sum(axis=1) / np.maximum(voters - 1, 1))[tried].sum()
        gain = (gaps * errors).sum() + TREES_PRIOR_STRENGTH * USUAL_TREES_SHARE
        share = gain / (max((gaps**2).sum() - noise, 0) + TREES_PRIOR_STRENGTH)
        return float(np.clip(share, LEAST_SHARE, 1 - LEAST_SHARE))

    @cached_property
    def diffusion_share(self) -> float:
        """The share of the model that is neither trees nor terms that see a row's own features."""
        direct = sum(term.weight for term in self.kernel.terms if term.view)
        return (1 - direct / self.kernel.prior_variance) * (1 - self.trees_share)


def _names_weight(targets: Floats, named: Floats, usual: float) -> float:
    """Generalised least squares, shrunk toward the `usual` weight. Both arrays are whitened."""
    residual_variance = np.square(targets - usual * named).sum() / max(len(targets), 1)
    strength = NAMES_PRIOR_STRENGTH * max(residual_variance, 0.3)
    weight = ((targets * named).sum() + strength * usual) / (np.square(named).sum() + strength)
    return float(np.clip(weight, 0, MOST_NAMES_WEIGHT))
