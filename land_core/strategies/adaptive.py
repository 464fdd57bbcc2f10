"""The default: the answers steer the questions, and a Gaussian process gives the labels."""

import numpy as np
from scipy.linalg import solve_triangular

from land_core.arrays import Floats, Ints
from land_core.model import Posterior
from land_core.strategies.base import Evidence, Strategy, first_unspent
from land_core.strategies.candidates import Candidates, doubt

FIRST_SEARCH = 20  # questions before the first one that looks for a rare class
SETTLED_DOUBT = 0.04
SEARCH_EVERY, SEARCH_EVERY_SETTLED = 8, 2
MOST_HELD = 128
LARGE_TEAM, WEIGHTIEST = 12, 300


class Adaptive(Strategy):
    follows_model = True
    _candidates: Candidates | None = None

    def classify(self, evidence: Evidence) -> Ints:
        posterior = self.model.posterior(evidence.answered, evidence.classes)
        classes = posterior.scores(np.arange(len(self.geometry.points))).argmax(axis=1)
        classes[evidence.answered] = evidence.classes
        return classes

    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        posterior = self.model.posterior(evidence.answered, evidence.classes)
        candidates = self._candidates
        if candidates is None or candidates.stage is not posterior.stage:
            candidates = self._candidates = Candidates(self.geometry, posterior.stage)
        spent = evidence.spent(held)
        free = ~np.isin(candidates.points, spent)
        if not free.any():
            return first_unspent(self.geometry.atlas.tree.order, spent)

        scores, links = _beliefs(candidates, posterior, held[:MOST_HELD])
        left = np.diag(candidates.covariance) - np.einsum("ij,ij->j", links, links)
        variance = np.maximum(left, 0) + posterior.stage.kernel.noise
        answerable = candidates.answerable(posterior.recent, evidence.skipped)
        doubts, mass = doubt(scores, variance), candidates.mass * answerable
        if self._time_to_search(evidence, len(spent), settled=mass @ doubts < SETTLED_DOUBT * mass.sum()):
            searchable = np.flatnonzero((free & (answerable > 0.5))[candidates.misfits])
            if len(searchable):
                turn = _misfit_turn(searchable, scores[candidates.misfits], self._found_by_search(evidence))
                return int(candidates.points[candidates.misfits][turn])
        # How much doubtful mass an answer would settle, times the chance that it surprises.
        at_stake = (mass * doubts).astype(np.float32)
        # A large team needs questions quickly, and the candidates that weigh most give nearly the same sum.
        counted = np.argsort(-at_stake * left)[:WEIGHTIEST] if len(held) >= LARGE_TEAM else slice(None)
        covariance = np.ascontiguousarray(links[:, counted].T) @ links
        np.subtract(candidates.covariance[counted], covariance, out=covariance)
        settles = at_stake[counted] @ np.square(covariance, out=covariance) / variance
        return int(candidates.points[np.argmax(np.where(free, answerable * doubts * settles, -1))])

    def _time_to_search(self, evidence: Evidence, asked: int, settled: bool) -> bool:
        """Whether to ask about a misfit. Someone who skips most misfits is spared them."""
        if asked < FIRST_SEARCH or asked % (SEARCH_EVERY_SETTLED if settled else SEARCH_EVERY):
            return False
        misfits = self.geometry.atlas.misfits
        return np.isin(evidence.skipped, misfits).sum() <= np.isin(evidence.answered, misfits).sum() / 2 + 3

    def _found_by_search(self, evidence: Evidence) -> Ints:
        return evidence.classes[np.isin(evidence.answered, self.geometry.atlas.misfits)]


def _misfit_turn(searchable: Ints, scores: Floats, found: Ints) -> int:
    """The oddest misfit, but one that looks like a class which the search keeps finding must wait."""
    if not len(found):
        return int(searchable[0])
    repeats = np.bincount(found, minlength=scores.shape[1])[scores[searchable].argmax(axis=1)]
    return int(searchable[np.argmin((np.arange(len(searchable)) + 1.0) * np.maximum(repeats, 2) ** 3)])


def _beliefs(candidates: Candidates, posterior: Posterior, held: Ints) -> tuple[Floats, Floats]:
    """The candidates' scores, and links L such that their covariance is the checkpoint's less LᵀL.

    Held questions count as answered the way the model expects.
    """
    recent = len(posterior.recent)
    points = np.concatenate([posterior.recent, held])
    factor = posterior.factor_of(points)
    links = solve_triangular(factor, candidates.links(points), lower=True)
    news = solve_triangular(factor[:recent, :recent], posterior.residuals, lower=True)
    return posterior.widened(candidates.scores) + links[:recent].T @ news, links.astype(np.float32)
