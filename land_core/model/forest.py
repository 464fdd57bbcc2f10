"""Extra trees on a table's columns. Each answer regrows only a few of them, so that a step stays short."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.stages.views import Views

TREES = 24
REGROW_EVERY = 8  # answers, for each tree. The trees take turns, so an answer regrows three of them
MANY_ANSWERS = 600  # from here on, an answer regrows only one
IN_BAG = 0.8  # the share of the answers that a tree is grown on
COLUMNS_TRIED = 0.2  # the share of the columns that a split chooses among
FEW_CLASSES = 16  # more classes are given random codes of this length


@dataclass(frozen=True, eq=False)
class Tree:
    """One grown tree. It keeps no class counts, since `Forest` takes those from the present answers."""

    splits: Any  # scikit-learn's Tree
    leaves: Ints  # (points,) the leaf of each
    in_bag: Flags  # for each answer that there was at the time, whether the tree was grown on it


@dataclass(frozen=True)
class FrozenTree:
    """A tree as plain arrays. Each has an entry for every node, and a child comes after its parent."""

    column: Ints  # the one that the node splits, or a negative number for a leaf
    threshold: Floats
    children: Ints  # (nodes, 2): for ranks up to the threshold, and above it
    votes: Floats  # (nodes, classes)

    def of(self, rows: Views) -> Floats:
        """Return (rows, classes) shares of the votes, for rows that were not in the data."""
        node, moving = np.zeros(len(rows.ranks), np.intp), np.arange(len(rows.ranks))
        for _ in self.column:
            if not len(moving := moving[self.column[node[moving]] >= 0]):
                break
            at = node[moving]
            above = rows.ranks[moving, self.column[at]] > self.threshold[at]
            node[moving] = self.children[at, above.view(np.int8)]
        return self.votes[node]


class Forest:
    """The splits may be a few answers old, but the leaves count every answer."""

    def __init__(self, trees: list[Tree], answered: Ints, classes: Ints, class_count: int) -> None:
        self._trees, self._answered, self._classes, self._class_count = trees, answered, classes, class_count

    def scores(self, points: Ints) -> Floats:
        """Return (points, classes) shares of the votes."""
        total = np.zeros((len(points), self._class_count), np.float32)
        for tree in self._trees:
            total += self._votes(tree).take(tree.leaves[points], axis=0)
        return total / len(self._trees)

    def frozen(self) -> tuple[FrozenTree, ...]:
        def arrays(splits: Any) -> tuple[Ints, Floats, Ints]:
            children = np.column_stack([splits.children_left, splits.children_right])
            return splits.feature.copy(), splits.threshold.copy(), children

        return tuple(FrozenTree(*arrays(tree.splits), self._votes(tree)) for tree in self._trees)

    def out_of_bag(self) -> tuple[Floats, Ints]:
        """For each answer, the mean vote of the trees not grown on it, and the number of those."""
        total, voters = np.zeros((len(self._answered), self._class_count)), np.zeros(len(self._answered), int)
        for tree in self._trees:
            left_out = np.flatnonzero(~np.pad(tree.in_bag, (0, len(voters) - len(tree.in_bag))))
            counts = self._counts(tree)[tree.leaves[self._answered[left_out]]]
            counts[np.arange(len(left_out)), self._classes[left_out]] -= 1
            total[left_out] += counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
            voters[left_out] += 1
        return total / np.maximum(voters, 1)[:, None], voters

    def _votes(self, tree: Tree) -> Floats:
        counts = self._counts(tree)
        return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)

    def _counts(self, tree: Tree) -> Floats:
        cells = tree.leaves[self._answered] * self._class_count + self._classes
        counts = np.bincount(cells, minlength=tree.splits.node_count * self._class_count)
        return counts.reshape(-1, self._class_count).astype(np.float32)


class TreeCache:
    """Grows forests, and reuses the latest trees. The answers that a tree sees depend on the log alone."""

    def __init__(self, views: Views) -> None:
        self._tree = lru_cache(3 * TREES)(partial(_grow, views))

    def forest(self, answered: Ints, classes: Ints, class_count: int) -> Forest:
        """The forest for these answers. Only the trees whose turn has come are grown."""
        size, earliest = len(answered), _latest_new_class(classes)
        period = REGROW_EVERY if size < MANY_ANSWERS else TREES
        # Tree number i is grown on the first stops[i] answers.
        stops = [max(size - (size - number) % period, earliest, 1) for number in range(TREES)]
        prefixes = {stop: (answered[:stop].tobytes(), classes[:stop].tobytes()) for stop in set(stops)}
        trees = [self._tree(number, *prefixes[stop]) for number, stop in enumerate(stops)]
        return Forest(trees, answered, classes, class_count)


def _latest_new_class(classes: Ints) -> int:
    """The number of answers when a class last got its first or second answer.

    Every tree is regrown then, because an older tree has no leaf for that class.
    """
    if classes.max() >= FEW_CLASSES:
        return 0
    return 1 + max(np.flatnonzero(classes == code)[:2].max(initial=0) for code in range(classes.max() + 1))


def _grow(views: Views, number: int, answered_bytes: bytes, classes_bytes: bytes) -> Tree:
    from sklearn import config_context  # late, because scikit-learn is slow to import
    from sklearn.tree import ExtraTreeRegressor

    answered, classes = np.frombuffer(answered_bytes, np.intp), np.frombuffer(classes_bytes, np.intp)
    rng, sizes = np.random.default_rng([number, len(answered)]), np.bincount(classes)
    in_bag = (rng.random(len(answered)) < IN_BAG) | (sizes[classes] == 1)
    in_bag[0] |= not in_bag.any()
    # Squared error on one-hot rows is Gini impurity. Random codes approximate it at a fixed cost.
    codes = np.eye(len(sizes)) if len(sizes) <= FEW_CLASSES else rng.normal(size=(len(sizes), FEW_CLASSES))
    width = views.ranks.shape[1]
    tried = max(round(COLUMNS_TRIED * width), round(width**0.5))
    tree = ExtraTreeRegressor(max_features=tried, random_state=int(rng.integers(2**31)))
    with config_context(skip_parameter_validation=True):  # validating takes longer than growing
        tree.fit(views.ranks[answered[in_bag]], codes[classes[in_bag]], check_input=False)
    return Tree(tree.tree_, tree.tree_.apply(views.ranks).astype(np.int32), in_bag)
