"""Extra trees on a table's columns. Each answer grows only a few of them again, so a step stays short."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.stages.views import Views

TREES, TURNS = 24, 8
MANY_ANSWERS = 600  # from here on, a step grows one tree
IN_BAG = 0.8
COLUMNS_TRIED = 0.2
FEW_CLASSES = 16


@dataclass(frozen=True, eq=False)
class Tree:
    splits: Any  # scikit-learn's Tree
    leaves: Ints  # (points,)
    seen: Flags  # which of the answers at the time it was grown on


class Forest:
    """The splits may be a few answers old, but the leaves count every answer."""

    def __init__(self, trees: list[Tree], answered: Ints, classes: Ints, class_count: int) -> None:
        self._trees, self._answered, self._classes, self._class_count = trees, answered, classes, class_count

    def scores(self, points: Ints) -> Floats:
        """Return (points, classes) shares of the votes."""
        return self._votes([tree.leaves[points] for tree in self._trees])

    def scores_of(self, rows: Views) -> Floats:
        return self._votes([tree.splits.apply(rows.ranks) for tree in self._trees])

    def out_of_bag(self) -> tuple[Floats, Ints]:
        """For each answer, the mean vote of the trees not grown on it, and the number of those."""
        total, voters = np.zeros((len(self._answered), self._class_count)), np.zeros(len(self._answered), int)
        for tree in self._trees:
            unseen = np.flatnonzero(~np.pad(tree.seen, (0, len(voters) - len(tree.seen))))
            counts = self._counts(tree)[tree.leaves[self._answered[unseen]]]
            counts[np.arange(len(unseen)), self._classes[unseen]] -= 1
            total[unseen] += counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
            voters[unseen] += 1
        return total / np.maximum(voters, 1)[:, None], voters

    def _votes(self, leaves: list[Ints]) -> Floats:
        total = np.zeros((len(leaves[0]), self._class_count), np.float32)
        for tree, own in zip(self._trees, leaves, strict=True):
            counts = self._counts(tree)
            total += (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)).take(own, axis=0)
        return total / len(self._trees)

    def _counts(self, tree: Tree) -> Floats:
        cells = tree.leaves[self._answered] * self._class_count + self._classes
        counts = np.bincount(cells, minlength=tree.splits.node_count * self._class_count)
        return counts.reshape(-1, self._class_count).astype(np.float32)


class Nursery:
    """Remembers the latest trees. Which answers a tree is grown on depends on the log alone."""

    def __init__(self, views: Views) -> None:
        self._tree = lru_cache(3 * TREES)(partial(_grow, views))

    def forest(self, answered: Ints, classes: Ints, class_count: int) -> Forest:
        size, news = len(answered), _latest_news(classes)
        turns = TURNS if size < MANY_ANSWERS else TREES
        stops = [max(size - (size - number) % turns, news, 1) for number in range(TREES)]
        taught = {stop: (answered[:stop].tobytes(), classes[:stop].tobytes()) for stop in set(stops)}
        trees = [self._tree(number, *taught[stop]) for number, stop in enumerate(stops)]
        return Forest(trees, answered, classes, class_count)


def _latest_news(classes: Ints) -> int:
    """The number of answers when a class last got its first or second: no old tree would have its leaf."""
    if classes.max() >= FEW_CLASSES:
        return 0
    return 1 + max(np.flatnonzero(classes == code)[:2].max(initial=0) for code in range(classes.max() + 1))


def _grow(views: Views, number: int, answered_bytes: bytes, classes_bytes: bytes) -> Tree:
    from sklearn import config_context
    from sklearn.tree import ExtraTreeRegressor

    answered, classes = np.frombuffer(answered_bytes, np.intp), np.frombuffer(classes_bytes, np.intp)
    rng, sizes = np.random.default_rng([number, len(answered)]), np.bincount(classes)
    seen = (rng.random(len(answered)) < IN_BAG) | (sizes[classes] == 1)
    seen[0] |= not seen.any()
    # Squared error on one-hot rows is Gini impurity. Random rows come near it at a fixed cost.
    codes = np.eye(len(sizes)) if len(sizes) <= FEW_CLASSES else rng.normal(size=(len(sizes), FEW_CLASSES))
    width = views.ranks.shape[1]
    tried = max(round(COLUMNS_TRIED * width), round(width**0.5))
    tree = ExtraTreeRegressor(max_features=tried, random_state=int(rng.integers(2**31)))
    with config_context(skip_parameter_validation=True):  # it takes longer than the growing
        tree.fit(views.ranks[answered[seen]], codes[classes[seen]], check_input=False)
    return Tree(tree.tree_, tree.tree_.apply(views.ranks).astype(np.int32), seen)
