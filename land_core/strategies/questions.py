"""Which point each kind of question asks about. The table in `adaptive` says when each kind is due.

Each acquisition function takes the turn, and returns a point, or None if it has none to offer.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import bdtrc

from land_core.geometry import Geometry
from land_core.numerics.arrays import Ints
from land_core.strategies.turn import Turn

# With so many pending questions, only the modes with most at stake are summed over.
LARGE_TEAM, MOST_SUMMED = 12, 300
# The prior falls with a power of a mode's place. That power is halved after so many questions.
ORDER_POWER, ORDER_HALF_LIFE = 0.5, 30
SMALL_CLASS_POWER = 0.25  # how much more a small class's border counts
PLAUSIBLE = 0.05  # the least score at which a row may belong to a class

NEIGHBOURS, MOST_GROUPS = 15, 10  # for finding new groups
FALSE_ALARMS = 0.2  # the points expected to stand out in added rows that are like the earlier ones


def most_informative_mode(turn: Turn) -> int | None:
    """The mode with the largest variance reduction over rows in doubt, times its own doubt.

    The paper's order serves as a prior, as far as the model rests on diffusion. An early mode is the core of
    a group, and its answer holds for the group. The model alone would often take a mixed row between two.
    """
    modes, pool, gains = turn.modes, turn.pools.modes, turn.modes.gains
    at_stake = (pool.mass * modes.answerable * modes.doubts).astype(np.float32)
    if len(gains) >= LARGE_TEAM:
        # A large team needs questions quickly, and the shorter sum is nearly the same.
        counted = np.argsort(-at_stake * modes.variance)[:MOST_SUMMED]
        covariance = pool.covariance[counted]
        covariance -= np.ascontiguousarray(gains[:, counted].T) @ gains
        squares = at_stake[counted] @ np.square(covariance, out=covariance)
    else:
        covariance = pool.covariance
        if len(gains):
            covariance = covariance - np.ascontiguousarray(gains.T) @ gains
        squares = np.einsum("i,ij,ij->j", at_stake, covariance, covariance)
    reduction = squares / modes.variance
    power = ORDER_POWER * turn.posterior.checkpoint.diffusion_share / (1 + turn.asked / ORDER_HALF_LIFE)
    prior = (pool.places + turn.asked + 3) ** -power
    return modes.argmax(modes.answerable * modes.doubts * reduction * prior, modes.free)


def most_doubtful(turn: Turn) -> int | None:
    """Uncertainty sampling on the border, where the borders of small classes count more."""
    border, sizes = turn.border, turn.class_sizes
    rarity = ((sizes.mean() + 5) / (sizes + 5 + sizes.mean() / 50)) ** SMALL_CLASS_POWER
    weight = np.maximum(rarity[border.best], rarity[border.second])
    return border.argmax(border.answerable * border.doubts * weight, border.free)


def likeliest_of_small_class(turn: Turn) -> int | None:
    """A small class's likeliest member. Odd turns take the class with fewest answers; even ones rotate."""
    border, small, asked = turn.border, turn.small_classes, turn.asked
    code = small[np.argmin(turn.posterior.answer_counts[small]) if asked % 2 else asked // 2 % len(small)]
    scores, rival = border.scores, np.where(border.best == code, border.second, border.best)
    margin = scores[:, code] - scores[np.arange(len(scores)), rival]
    return border.argmax(margin, border.askable & (scores[:, code] > PLAUSIBLE))


def labelled_by_name_only(turn: Turn) -> int | None:
    """A mode of a class that has a name and no answer: one in doubt, and of a class with many rows."""
    modes, unanswered = turn.modes, turn.posterior.answer_counts == 0
    own = np.maximum(modes.scores[np.arange(len(modes.best)), modes.best], 0)
    utility = modes.doubts * own * np.sqrt(turn.class_sizes[modes.best] + 1)
    return modes.argmax(utility, modes.askable & unanswered[modes.best])


def highest_variance(turn: Turn) -> int | None:
    """The point that the answers say least about, however few rows are like it."""
    return turn.border.argmax(turn.border.variance, turn.border.askable)


def oddest_misfit(turn: Turn) -> int | None:
    """The first misfit, except that one must wait if it looks like a class that many misfits have had."""
    modes, misfits, evidence = turn.modes, turn.pools.modes.misfits, turn.evidence
    askable = np.flatnonzero(modes.askable[misfits])
    if not len(askable):
        return None
    best = modes.best[misfits][askable]
    found = evidence.classes[np.isin(evidence.answered, turn.geometry.atlas.misfits)]
    repeats = np.bincount(found, minlength=best.max() + 1)[best]
    rank = (np.arange(len(askable)) + 1.0) * np.maximum(repeats, 2) ** 3
    return int(modes.points[misfits][askable[np.argmin(rank)]])


def new_groups(geometry: Geometry) -> list[Ints]:
    """Groups of added points that neighbour each other, and not the earlier points.

    The largest group comes first, and each begins with the point that stands out most.
    """
    new = geometry.points.first_row >= geometry.first_added
    if new.all() or not new.any():
        return []
    near = geometry.neighbors.indices[new, :NEIGHBOURS]
    # A point stands out if more of its neighbours are new than chance would have it.
    new_neighbours = new[near].sum(axis=1)
    chance = bdtrc(new_neighbours - 1, near.shape[1], new.mean())  # of so many new neighbours, or more
    apart = chance * len(near) < FALSE_ALARMS
    points, near, new_neighbours = np.flatnonzero(new)[apart], near[apart], new_neighbours[apart]
    starts, ends = np.repeat(points, near.shape[1]), near.ravel()
    edges = csr_array((new[ends], (starts, ends)), (len(new), len(new)))
    edges.eliminate_zeros()
    order = np.lexsort((-geometry.density[points], -new_neighbours))
    points = points[order]
    group_of = connected_components(edges, directed=False)[1][points]
    groups, sizes = np.unique(group_of, return_counts=True)
    return [points[group_of == group] for group in groups[np.argsort(-sizes, kind="stable")[:MOST_GROUPS]]]


def first_unmet(groups: list[Ints], spent: Ints) -> int | None:
    """The first point of the first group that has had no question, if there is one."""
    return next((int(group[0]) for group in groups if not np.isin(group, spent).any()), None)
