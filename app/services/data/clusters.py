"""A prepared dataset's LUND clusters. Results are kept for as long as its geometry stays open."""

from dataclasses import dataclass

import numpy as np

from app.errors import Invalid
from app.session.prepared import Prepared
from land_core.lund import cut_tree, estimate_count, tree_at
from land_core.numerics.arrays import Floats, Ints
from land_core.settings import RANGES
from land_core.stages.tree import Tree

LONGEST_TIME = RANGES["t"][2]
MOST_CLUSTERS = 10_000
MOST_STEPS = 50
USUAL_STEPS = 13
MOST_WORK = 1_000_000  # points × steps: each step builds a tree over all points


@dataclass(frozen=True)
class Clusters:
    t: float
    estimated_k: int
    sizes: Ints  # (clusters,) in rows
    modes: Ints  # (clusters,) rows
    labels: Ints  # (rows,)


@dataclass(frozen=True)
class DecisionGraph:
    """Density against ρ, by falling 𝒟ₜ: the first k entries are the modes of k clusters."""

    rows: Ints
    density: Floats
    rho: Floats


def clusters(prepared: Prepared, t: float | None = None, k: int | None = None) -> Clusters:
    """`k` clusters (by default K̂) at time `t` (by default the dataset's own)."""
    geometry, time = prepared.geometry, _time(prepared, t)
    most = min(len(geometry.points), MOST_CLUSTERS)
    if k is not None and not 1 <= k <= most:
        raise Invalid(f"k must be from 1 to {most} for this dataset, not {k}.")
    estimated = _count(prepared, time)

    def build() -> Clusters:
        found = cut_tree(geometry, _tree(prepared, time), k or estimated)
        return Clusters(time, estimated, np.bincount(found.labels), found.modes, found.labels)

    return prepared.cache("clusters", 2).get((time, k or estimated), build)


def cluster_counts(
    prepared: Prepared, t_min: float = 1, t_max: float = 1e6, steps: int | None = None
) -> list[tuple[float, int]]:
    """(t, K̂) at `steps` times, evenly spaced on a log scale."""
    if not 0 < t_min <= t_max <= LONGEST_TIME:
        raise Invalid(f"The times must satisfy 0 < t_min ≤ t_max ≤ {LONGEST_TIME:g}.")
    most = min(MOST_STEPS, max(2, MOST_WORK // len(prepared.geometry.points)))
    steps = min(USUAL_STEPS, most) if steps is None else steps
    if not 1 <= steps <= most:
        raise Invalid(f"steps must be from 1 to {most} for this dataset, not {steps}.")
    times = np.unique(np.geomspace(t_min, t_max, steps).clip(t_min, t_max)).tolist()
    return [(t, _count(prepared, t)) for t in times]


def decision_graph(prepared: Prepared, t: float | None = None, size: int = 2000) -> DecisionGraph:
    """At most `size` points to draw: the head of the 𝒟ₜ order in full, and an even sample of the rest."""
    geometry, tree = prepared.geometry, _tree(prepared, _time(prepared, t))
    points = tree.order
    if len(points) > size:
        head = size // 2
        tail = np.linspace(head, len(points) - 1, size - head).astype(np.intp)
        points = np.concatenate([points[:head], points[tail]])
    return DecisionGraph(geometry.points.first_row[points], geometry.density[points], tree.rho[points])


def _time(prepared: Prepared, t: float | None) -> float:
    if t is not None and not 0 <= t <= LONGEST_TIME:
        raise Invalid(f"t must be from 0 to {LONGEST_TIME:g}, not {t:g}.")
    return prepared.geometry.settings.t if t is None else t


def _count(prepared: Prepared, t: float) -> int:
    counts = prepared.cache("cluster counts", 1000)
    return counts.get(t, lambda: estimate_count(prepared.geometry, _tree(prepared, t)))


def _tree(prepared: Prepared, t: float) -> Tree:
    # Built under the cache's lock, so that simultaneous requests do the work once and take one core.
    return prepared.cache("trees", 2).get(t, lambda: tree_at(prepared.geometry, t))
