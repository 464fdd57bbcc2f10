"""Groups of later rows that are like one another and unlike the earlier rows, as a new class would be.

Novelty alone marks one ordinary row in a hundred, and misses most rows of a class that lies near the others.
So a group begins at rows that are both remote and crowded by other later rows.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import nbdtrc

from land_core.geometry import Geometry
from land_core.labelling.new_rows import Placement
from land_core.labelling.novelty import EVEN_ODDS, Placed, p_values_of
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.numerics.chunks import Matrix, executor_or_threads
from land_core.stages.frame import Source
from land_core.stages.landmarks.extension import TIES, Extension, extend
from land_core.stages.landmarks.reduction import Subset, reduce_rows
from land_core.stages.neighbors import find_neighbors
from land_core.stages.neighbors.indexes import cell_index

FALSE_ALARMS = 0.2  # the seeds expected among rows that are like the earlier ones
# A row's p-value is the share of the earlier rows that are as remote. These are the largest for a seed, for a
# row that joins a group, and for a group's median row.
SEED_P, MEMBER_P, MEDIAN_P = 0.2, 0.5, 0.1
TESTED, REMOTEST = 10_000, 2000  # the most rows to test at random, and for being very remote
RANK = (TIES + 1) // 2  # a row's mean distance to its ties is about that to the earlier point of this rank
NEIGHBOURS, LINKS, ROUNDS = 100, 4, 2
FEWEST_ROWS, MOST_GROUPS, EXAMPLES = 5, 20, 6
ORDINARY, SCATTERED = -1, 0


@dataclass(frozen=True)
class UnlikeGroups:
    """What is new in some later rows.

    Attributes
    ----------
    rows : ndarray of shape (rows,)
        The numbers of those that are usable.
    group_of : ndarray of shape (rows,)
        Each row's group, from 1 for the largest. A row in no group is `SCATTERED` if it is unlike the earlier
        rows by itself, and otherwise `ORDINARY`.
    novelty : ndarray of shape (rows,)
    distance : ndarray of shape (rows,)
        The mean distance to the nearest earlier points.
    """

    rows: Ints
    group_of: Ints
    novelty: Floats
    distance: Floats

    def examples(self, chosen: Flags) -> Ints:
        """A few of the `chosen` rows, evenly spread from the farthest to the nearest, and without copies."""
        ranked = self.rows[chosen][np.unique(-self.distance[chosen], return_index=True)[1]]
        count = min(EXAMPLES, len(ranked))
        return ranked[(2 * np.arange(count) + 1) * len(ranked) // (2 * count)]


def find_unlike_groups(geometry: Geometry, data: Matrix, later: slice) -> UnlikeGroups:
    """Compare the rows `later` of `data` with all rows before them. `geometry` is that of all of `data`."""
    earlier, rows = np.split(
        np.flatnonzero(geometry.usable[: later.stop]), [geometry.usable[: later.start].sum()]
    )
    if not (len(earlier) and len(rows)):
        return UnlikeGroups(rows[:0], rows[:0], np.empty(0), np.empty(0))
    # A placement reads only the points, so the earlier rows need none of a geometry's later stages.
    known = reduce_rows(Subset(data, earlier), geometry.settings, None, lambda stage, done: None)
    placement = Placement.of(replace(geometry, **vars(known), usable=np.ones(len(earlier), bool)))
    source, seed = Source(Subset(data, rows), known.anchors.frame, placement.metric), placement.seed
    placed = placement.extend(source.data, None)
    unlike, novelty = placement.usual.judge(Placed(placed.landmarks, placed.distance))
    p_values = p_values_of(novelty)

    # Copies would crowd each other, so only the first of them takes part.
    _, firsts, copy_of = np.unique(placed.fingerprint, return_index=True, return_inverse=True)
    distinct, group_of = np.sort(firsts), np.zeros(len(rows), np.int32)
    if len(seeds := _seeds(source, distinct, placed, p_values, len(known.points), seed)):
        group_of[seeds] = _linked(source.take(seeds), placed.distance[seeds], seed) + 1
        _grow(group_of, source, distinct[p_values[distinct] < MEMBER_P], placed, seed)
    group_of = _largest(group_of, p_values)[firsts][copy_of]
    group_of[(group_of == SCATTERED) & ~unlike & (p_values > EVEN_ODDS)] = ORDINARY
    return UnlikeGroups(rows, group_of, novelty, placed.distance)


def _seeds(source: Source, rows: Ints, placed: Extension, p_values: Floats, points: int, seed: int) -> Ints:
    """Those of `rows` that are more remote and more crowded than chance explains."""
    drawn = np.random.default_rng(seed).permutation(rows)
    # A sample could miss a small group. Few ordinary rows are this remote, so they hardly bias the counts.
    remotest = drawn[p_values[drawn] * len(rows) < FEWEST_ROWS][:REMOTEST]
    sample = drawn[:TESTED]
    tested = np.union1d(sample[p_values[sample] < SEED_P], remotest)
    if len(tested) < FEWEST_ROWS:
        return tested[:0]
    near = find_neighbors(source.take(tested).astype(np.float64), NEIGHBOURS, seed)
    crowd = (near.distances < placed.distance[tested, None]).sum(axis=1)
    # Later rows for each earlier point. They exceed the average where a known class has become common.
    ordinary = placed.landmarks[sample[p_values[sample] >= SEED_P]]
    around = np.bincount(ordinary.ravel(), minlength=points) / (ordinary.shape[1] * (1 - SEED_P))
    rate = np.maximum(around[placed.landmarks[tested]].mean(axis=1), len(sample) / points)
    # If both are drawn alike, the later rows that come before the RANK-th earlier one are negative binomial.
    chance = nbdtrc(np.maximum(crowd - 1, 0), RANK, 1 / (1 + rate))
    return tested[(crowd >= RANK) & (chance * p_values[tested] * len(sample) < FALSE_ALARMS)]


def _linked(seeds: Floats, reach: Floats, seed: int) -> Ints:
    """The connected components, where each seed is linked to its nearest few within its `reach`."""
    if len(seeds) == 1:
        return np.zeros(1, np.intp)
    near = find_neighbors(seeds.astype(np.float64), LINKS, seed)
    starts, ranks = np.nonzero(near.distances < reach[:, None])
    links = csr_array((np.ones(len(starts)), (starts, near.indices[starts, ranks])), (len(seeds), len(seeds)))
    return connected_components(links, directed=False)[1]


def _grow(group_of: Ints, source: Source, rows: Ints, placed: Extension, seed: int) -> None:
    """Let each of `rows` join a group that it is nearer to than to the earlier points."""
    for _ in range(ROUNDS):
        members, others = np.flatnonzero(group_of), rows[group_of[rows] == 0]
        if not len(others):
            return
        members = members[:: len(members) // (TESTED + REMOTEST) + 1]
        index = cell_index(source.take(members), seed)
        rest = Source(Subset(source.data, others), source.frame, source.metric)
        with executor_or_threads(None) as threads:
            tied = extend(rest, index, threads, lambda done: None)
        joins = tied.distance < placed.distance[others]
        group_of[others[joins]] = group_of[members[tied.landmarks[joins, 0]]]


def _largest(group_of: Ints, p_values: Floats) -> Ints:
    """Number the groups by size. A known kind of row that has only become common is no group."""
    sizes, remote = np.bincount(group_of), np.bincount(group_of, p_values < MEDIAN_P)
    kept = 1 + np.flatnonzero(((sizes >= FEWEST_ROWS) & (2 * remote > sizes))[1:])
    kept = kept[np.argsort(-sizes[kept], kind="stable")[:MOST_GROUPS]]
    numbers = np.zeros(len(sizes), np.int8)
    numbers[kept] = np.arange(len(kept)) + 1
    return numbers[group_of]
