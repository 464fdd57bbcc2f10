"""The kinds of question that `adaptive` asks. Each gives a point, or None if it has none."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import bdtrc

from land_core.geometry import Geometry
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.strategies.candidates import Beliefs, Candidates

LARGE_TEAM, WEIGHTIEST = 12, 300
SMALL_CLASS_POWER = 0.25
PLAUSIBLE = 0.05  # the least score at which a row may belong to a class


def most_settling(beliefs: Beliefs, candidates: Candidates, links: Floats) -> int | None:
    """How much doubtful mass an answer would settle, times the chance that it surprises.

    `links` are those of held questions, which count as answered the way the model expects.
    """
    at_stake = (candidates.mass * beliefs.answerable * beliefs.doubts).astype(np.float32)
    if len(links) >= LARGE_TEAM:
        # It needs questions quickly, and the candidates that weigh most give nearly the same sum.
        counted = np.argsort(-at_stake * beliefs.variance)[:WEIGHTIEST]
        covariance = candidates.covariance[counted]
        covariance -= np.ascontiguousarray(links[:, counted].T) @ links
        settled = at_stake[counted] @ np.square(covariance, out=covariance)
    else:
        covariance = candidates.covariance
        if len(links):
            covariance = covariance - np.ascontiguousarray(links.T) @ links
        settled = np.einsum("i,ij,ij->j", at_stake, covariance, covariance)
    settles = settled / beliefs.variance
    return beliefs.worthiest(beliefs.answerable * beliefs.doubts * settles, beliefs.free)


def most_doubtful(beliefs: Beliefs, sizes: Floats) -> int | None:
    """A row on the border, where a linear model or a tree learns most. Small classes' borders count more."""
    rarity = ((sizes.mean() + 5) / (sizes + 5 + sizes.mean() / 50)) ** SMALL_CLASS_POWER
    weight = np.maximum(rarity[beliefs.best], rarity[beliefs.second])
    return beliefs.worthiest(beliefs.answerable * beliefs.doubts * weight, beliefs.free)


def likeliest_member(beliefs: Beliefs, code: int) -> int | None:
    scores, rival = beliefs.scores, np.where(beliefs.best == code, beliefs.second, beliefs.best)
    lead = scores[:, code] - scores[np.arange(len(scores)), rival]
    return beliefs.worthiest(lead, beliefs.askable & (scores[:, code] > PLAUSIBLE))


def to_confirm(beliefs: Beliefs, unconfirmed: Flags, sizes: Floats) -> int | None:
    """A row that only a name has labelled: one in doubt, of a class with many rows."""
    own = np.maximum(beliefs.scores[np.arange(len(beliefs.best)), beliefs.best], 0)
    worth = beliefs.doubts * own * np.sqrt(sizes[beliefs.best] + 1)
    return beliefs.worthiest(worth, beliefs.askable & unconfirmed[beliefs.best])


def least_known(beliefs: Beliefs) -> int | None:
    """The row that the answers say least about, however few rows are like it."""
    return beliefs.worthiest(beliefs.variance, beliefs.askable)


def oddest_misfit(beliefs: Beliefs, misfits: slice, found: Ints) -> int | None:
    """One that looks like a class which the search keeps finding (`found`) must wait."""
    searchable = np.flatnonzero(beliefs.askable[misfits])
    if not len(searchable):
        return None
    best = beliefs.best[misfits][searchable]
    repeats = np.bincount(found, minlength=best.max() + 1)[best]
    turn = np.argmin((np.arange(len(searchable)) + 1.0) * np.maximum(repeats, 2) ** 3)
    return int(beliefs.points[misfits][searchable[turn]])


NEIGHBOURS = 15
FALSE_ALARMS = 0.2  # points that may be expected to stand out in a batch that is like the earlier rows
MOST_GROUPS = 10


def new_groups(geometry: Geometry) -> list[Ints]:
    """The largest first, and in each the point that stands out most."""
    new = geometry.points.first_row >= geometry.first_added
    if new.all() or not new.any():
        return []
    near = geometry.neighbors.indices[new, :NEIGHBOURS]
    company = new[near].sum(axis=1)
    chance = bdtrc(company - 1, near.shape[1], new.mean())  # of so many new neighbours, or more
    apart = chance * len(near) < FALSE_ALARMS
    points, near, company = np.flatnonzero(new)[apart], near[apart], company[apart]
    starts, ends = np.repeat(points, near.shape[1]), near.ravel()
    links = csr_array((new[ends], (starts, ends)), (len(new), len(new)))
    links.eliminate_zeros()
    order = np.lexsort((-geometry.density[points], -company))
    points = points[order]
    group_of = connected_components(links, directed=False)[1][points]
    groups, sizes = np.unique(group_of, return_counts=True)
    return [points[group_of == group] for group in groups[np.argsort(-sizes, kind="stable")[:MOST_GROUPS]]]


def first_unmet(groups: list[Ints], spent: Ints) -> int | None:
    return next((int(group[0]) for group in groups if not np.isin(group, spent).any()), None)
