"""The paper's second baseline: hierarchical sampling (Dasgupta and Hsu, 2008) on an average-linkage tree.

It keeps the pruning of the tree that best fits the answers, and labels each of its clusters by majority.
A node is admitted once its answers show that its commonest label errs at most BETA times as much as any
other, and stays so. Only admitted nodes are split. An answer touches only the nodes above its point.
"""

import weakref
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from threading import Lock
from typing import NamedTuple

import numpy as np

from land_core.geometry import Geometry
from land_core.model.incremental import Answer, common_prefix
from land_core.numerics.arrays import Floats, Ints
from land_core.stages.points import Points
from land_core.strategies.base import Evidence, Strategy


@dataclass(frozen=True)
class Dendrogram:
    """Nodes are numbered as in SciPy: the points, then the merges, with the root last."""

    parent: list[int]  # -1 for the root
    children: list[tuple[int, ...]]  # none for a point
    size: list[int]
    leaves: Ints  # the points, so ordered that those of any node lie together

    @property
    def root(self) -> int:
        return len(self.parent) - 1


def average_linkage(coordinates: Floats) -> Dendrogram:
    """The tree of (points, features) `coordinates`."""
    from scipy.cluster.hierarchy import linkage

    count = len(coordinates)
    merges = linkage(coordinates, "average").astype(np.intp).tolist() if count > 1 else []
    children: list[tuple[int, ...]] = [()] * count
    children += [(left, right) for left, right, _, _ in merges]
    size = [1] * count + [merged for *_, merged in merges]
    parent, start = [-1] * len(size), [0] * len(size)
    for node in reversed(range(count, len(size))):
        left, right = children[node]
        parent[left] = parent[right] = node
        start[left], start[right] = start[node], start[node] + size[left]
    return Dendrogram(parent, children, size, np.argsort(start[:count]))


_built: dict[int, Dendrogram] = {}  # by identity, as points hold arrays and cannot be hashed
_building = Lock()  # one at a time: each build holds all pairwise distances


def shared_dendrogram(points: Points) -> Dendrogram:
    """The tree of `points`, kept for as long as they are."""
    key = id(points)
    if key not in _built:
        with _building:
            if key not in _built:
                _built[key] = average_linkage(points.coordinates)
                weakref.finalize(points, _built.pop, key)
    return _built[key]


BETA = 2.0  # the paper's β


class Cluster(NamedTuple):
    """A node of the pruning."""

    node: int
    label: int  # the commonest answer in it, or else in its parent; -1 before the first answer
    doubt: float  # an upper bound on the share of its points that have another label


def share_bounds(count: int, seen: int, size: int) -> tuple[float, float]:
    """Bounds on a label's share of `size` points, given that `count` of `seen` answers had it."""
    share, unseen = count / seen, 1 - seen / size
    slack = unseen / seen + sqrt(unseen * share * (1 - share) / seen)
    return max(share - slack, 0), min(share + slack, 1)


def _commonest(counts: Counter[int]) -> int:
    return max(sorted(counts), key=counts.__getitem__)  # sorted, so that ties do not depend on past undos


class Pruning:
    """The best pruning of `tree`, updated answer by answer."""

    def __init__(self, tree: Dendrogram) -> None:
        self.tree = tree
        self._answers: list[Answer] = []
        self._counts: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._admitted_at: dict[int, int] = {}  # for each admitted node, the number of answers at that time
        self._errors: list[float] = list(tree.size)  # estimated, under the best pruning of each subtree
        self._split = [False] * len(tree.size)

    def follow(self, answers: list[Answer]) -> None:
        """Take on `answers`, keeping the work for those at their beginning that have not changed."""
        common = common_prefix(self._answers, answers)
        while len(self._answers) > common:
            self._count(self._answers.pop(), -1)
        for answer in answers[common:]:
            self._answers.append(answer)
            self._count(answer, 1)

    def clusters(self) -> Iterator[Cluster]:
        """The nodes of the pruning, in the order of the tree's leaves."""
        stack = [self.tree.root]
        while stack:
            node = stack.pop()
            if self._split[node]:
                stack += reversed(self.tree.children[node])
            elif counts := self._counts.get(node):
                label = _commonest(counts)
                least = share_bounds(counts[label], counts.total(), self.tree.size[node])[0]
                yield Cluster(node, label, 1 - least)
            else:
                above = self._counts.get(self.tree.parent[node])
                yield Cluster(node, _commonest(above) if above else -1, 1.0)

    def _count(self, answer: Answer, change: int) -> None:
        node, label = answer
        while node >= 0:
            counts = self._counts[node]
            counts[label] += change
            if not counts[label]:
                del counts[label]
            self._update_node(node, counts)
            node = self.tree.parent[node]

    def _update_node(self, node: int, counts: Counter[int]) -> None:
        size, seen, now = self.tree.size[node], counts.total(), len(self._answers)
        second, first = [0, 0, *sorted(counts.values())][-2:]
        if self._admitted_at.get(node, 0) > now:
            del self._admitted_at[node]
        if seen and node not in self._admitted_at:
            least, most = share_bounds(first, seen, size)[0], share_bounds(second, seen, size)[1]
            if 1 - least < BETA * (1 - most):
                self._admitted_at[node] = now
        self._errors[node], self._split[node] = size, False
        if node in self._admitted_at:
            whole, children = size * (seen - first) / seen, self.tree.children[node]
            parts = sum(self._errors[child] for child in children) if children else whole
            self._errors[node], self._split[node] = min(whole, parts), parts < whole


MAX_POINTS = 20_000  # average linkage takes 8 bytes × points², which is 3.2 GB here


class Cbal(Strategy):
    """Cluster-based active learning."""

    def __init__(self, geometry: Geometry, seed: int = 0) -> None:
        if len(geometry.points) > MAX_POINTS:
            raise ValueError(
                f"The strategy 'cbal' compares all pairs of rows, so it takes at most {MAX_POINTS:,} "
                f"distinct rows. This dataset has {len(geometry.points):,}: choose another strategy."
            )
        super().__init__(geometry, seed)

    def ask(self, evidence: Evidence, held: Ints) -> int | None:
        """Draw a free point, favouring clusters that may be mixed."""
        weights, spent = self._by_point(evidence)[1], evidence.spent(held)
        weights[spent] = 0
        if not weights.any():  # a cluster is free of doubt only when all of it is answered
            return None
        rng = np.random.default_rng([self.seed, len(evidence.answered), len(evidence.skipped)])
        # This draws in proportion to the weights, and the winner stays the same if another point is held.
        return int(np.argmax(weights / rng.exponential(size=len(weights))))

    def classify(self, evidence: Evidence) -> Ints:
        classes = self._by_point(evidence)[0]
        classes[evidence.answered] = evidence.classes
        return classes

    @cached_property
    def _pruning(self) -> Pruning:
        return Pruning(shared_dendrogram(self.geometry.points))

    def _by_point(self, evidence: Evidence) -> tuple[Ints, Floats]:
        """The label and the doubt of each point's cluster."""
        pruning, tree = self._pruning, self._pruning.tree
        pruning.follow(list(zip(evidence.answered.tolist(), evidence.classes.tolist(), strict=True)))
        nodes, labels, doubts = zip(*pruning.clusters(), strict=True)
        cluster = np.empty(len(tree.leaves), np.intp)
        cluster[tree.leaves] = np.repeat(np.arange(len(nodes)), [tree.size[node] for node in nodes])
        return np.array(labels, np.intp)[cluster], np.array(doubts, float)[cluster]
