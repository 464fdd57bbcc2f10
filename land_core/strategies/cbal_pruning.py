"""The pruning of a tree that best fits the answers (Dasgupta and Hsu, Hierarchical Sampling, 2008).

A node is admitted once its answers show that its commonest label errs at most BETA times as much as any
other, and stays so. Only admitted nodes are split. An answer touches only the nodes above its point.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from math import sqrt
from typing import NamedTuple

from land_core.strategies.cbal_tree import Dendrogram

BETA = 2.0

Answer = tuple[int, int]  # point, class


class Cluster(NamedTuple):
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
    def __init__(self, tree: Dendrogram) -> None:
        self.tree = tree
        self._answers: list[Answer] = []
        self._counts: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._admitted_at: dict[int, int] = {}  # how many answers it took
        self._errors: list[float] = list(tree.size)  # estimated, under the best pruning of each subtree
        self._split = [False] * len(tree.size)

    def follow(self, answers: list[Answer]) -> None:
        """Take back answers until the rest begin `answers`, then add the new ones."""
        pairs = enumerate(zip(self._answers, answers, strict=False))
        common = next((i for i, (old, new) in pairs if old != new), min(len(self._answers), len(answers)))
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
            self._judge(node, counts)
            node = self.tree.parent[node]

    def _judge(self, node: int, counts: Counter[int]) -> None:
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
