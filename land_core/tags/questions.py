"""Which point to ask about: one whose tags are in doubt, above all the rare ones, or else a mode."""

import numpy as np
from scipy.special import expit

from land_core.model.incremental import Updates
from land_core.numerics.arrays import Floats, Ints
from land_core.strategies.base import Evidence
from land_core.strategies.candidates import MOST_CELLS, MOST_PENDING, Pool
from land_core.tags.model import TagPosterior

POOL, MODES = 2000, 500  # the candidate points, and how many of them are modes if not all points fit
FIRST_MODES = 6  # without cues, the answers with a tag that come before any other kind of question


class TagQuestions:
    """Its results depend only on the arguments. It keeps a pool as a cache, so it is for one thread."""

    def __init__(self) -> None:
        self._pool: tuple[Pool, Updates, Floats, Floats] | None = None

    def ask(
        self, posterior: TagPosterior, at_checkpoint: TagPosterior, evidence: Evidence, held: Ints
    ) -> int | None:
        """None if no candidate is free."""
        model, process, weights = posterior.model, posterior.process, posterior.weights
        if self._pool is None or self._pool[0].checkpoint is not process.checkpoint:
            points = _candidates(at_checkpoint)
            cues = model.cues.at(points), model.suggested(model.geometry.points.first_row[points])
            self._pool = Pool(process.checkpoint, points), Updates(process.checkpoint), *cues
        pool, updates, linear, suggested = self._pool
        updates.sync(process)
        pool.sync(updates)
        if not (free := ~np.isin(pool.points, evidence.spent(held))).any():
            return None
        logits = pool.regress(posterior.targets(weights), updates) + weights.intercept
        logits += np.einsum("ct,cnt->nt", weights.linear, linear)
        logits += np.einsum("ct,cnt->nt", weights.suggested, suggested)
        chances = expit(logits)
        pending = np.setdiff1d(held, evidence.answered)[:MOST_PENDING]
        variance = np.maximum(pool.variance - np.square(pool.gains_of(pending, updates)).sum(axis=0), 0)
        asked = len(evidence.answered) + len(evidence.skipped) + len(held)
        met = posterior.bits.sum(axis=0) + chances[np.isin(pool.points, held)].sum(axis=0)
        # Modes find tags that nobody has named, and keep the weights from fitting only doubtful rows.
        if asked % 2 or not _tells_apart(posterior):
            # The pool is in the paper's order, which puts the cores of the largest groups first.
            worth = variance / np.sqrt(np.arange(len(variance)) + asked + 3)
        else:
            worth = variance * ((chances * (1 - chances)) @ (1 / (met + 1)))
        worth = worth * pool.answerable(process.recent, evidence.skipped)
        return int(pool.points[np.where(free, worth, -1).argmax()])


def _tells_apart(posterior: TagPosterior) -> bool:
    """Whether there is enough to go on: a cue, or a few answers with a tag."""
    return bool(posterior.model.cues.linear) or posterior.bits.any(axis=1).sum() >= FIRST_MODES


def _candidates(posterior: TagPosterior) -> Ints:
    """The first modes, and for each tag in turn the points where it is most in doubt."""
    geometry = posterior.model.geometry
    order = geometry.atlas.tree.order
    order = order[~np.isin(order, posterior.process.checkpoint.answered)]
    if len(order) <= POOL or not posterior.bits.shape[1]:
        return order[:POOL]
    others = order[MODES:]
    others = others[:: len(others) * max(len(posterior.rows), 200) // MOST_CELLS + 1]
    chances = posterior.chances(geometry.points.first_row[others])
    ranked = np.argsort(np.abs(chances - 0.5), axis=0, kind="stable")[:POOL].ravel()
    chosen = ranked[np.sort(np.unique(ranked, return_index=True)[1])[: POOL - MODES]]
    return np.concatenate([order[:MODES], others[np.sort(chosen)]])
