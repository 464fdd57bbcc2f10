import gc
import weakref

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage, to_tree

from land_core import Learner, fit_geometry
from land_core.strategies import cbal
from land_core.strategies.cbal import Pruning, average_linkage, shared_dendrogram
from tests.core.data import answer_questions, blobs


def admissible(labels, size):
    """Dasgupta and Hsu's test, over every pair of labels. Of four labels, one is never given."""
    shares, unseen = np.bincount(labels, minlength=4) / len(labels), 1 - len(labels) / size
    slack = unseen / len(labels) + np.sqrt(unseen * shares * (1 - shares) / len(labels))
    low, high = np.maximum(shares - slack, 0), np.minimum(shares + slack, 1)
    return any(1 - low[label] < 2 * (1 - np.delete(high, label)).min() for label in range(4))


def best_pruning(node, answers):
    """Its errors and nodes, from the definition."""
    members = set(node.pre_order())
    labels = [label for point, label in answers if point in members]
    if not any(admissible(labels[: n + 1], node.count) for n in range(len(labels))):
        return node.count, [node.id]
    whole = node.count * (len(labels) - np.bincount(labels).max()) / len(labels)
    if not node.is_leaf():
        left, right = best_pruning(node.left, answers), best_pruning(node.right, answers)
        if left[0] + right[0] < whole:
            return left[0] + right[0], left[1] + right[1]
    return whole, [node.id]


@pytest.mark.parametrize("seed", range(3))
def test_the_pruning_follows_the_definition_through_additions_and_undos(seed):
    data, truth = blobs(3, 30, spread=2.5, seed=seed)
    pruning, root = Pruning(average_linkage(data)), to_tree(linkage(data, "average"))
    rng = np.random.default_rng(seed)
    answers = [(point, int(truth[point]) - 1) for point in rng.permutation(90).tolist()]
    sizes = []
    for given in (answers[:5], answers[:40], answers, answers[:25], answers[3:60], answers[:2:-1], []):
        pruning.follow(given)
        nodes = [cluster.node for cluster in pruning.clusters()]
        assert nodes == best_pruning(root, given)[1]
        sizes.append(len(nodes))
    assert max(sizes) > 3


def test_questions_go_where_labels_are_mixed():
    data, cluster = blobs(2, 300, spread=30)
    truth = np.where(cluster == 1, 0, np.random.default_rng(0).integers(1, 3, 600))
    asked = answer_questions(Learner.fit(data, "cbal"), truth, 150)
    assert np.mean(cluster[asked[50:]] == 2) > 0.8


def test_the_limit_counts_distinct_rows(monkeypatch):
    data = blobs(3, 10)[0]
    geometry = fit_geometry(np.r_[data, data])
    monkeypatch.setattr(cbal, "MAX_POINTS", 30)
    assert Learner(geometry, "cbal").ask() is not None
    monkeypatch.setattr(cbal, "MAX_POINTS", 29)
    with pytest.raises(ValueError, match=r"at most 29 distinct rows\. This dataset has 30"):
        Learner(geometry, "cbal")


def test_the_tree_is_built_late_and_once_and_goes_with_its_geometry(monkeypatch):
    builds = []
    monkeypatch.setattr(cbal, "average_linkage", lambda x: builds.append(len(x)) or average_linkage(x))
    geometry = fit_geometry(blobs()[0])
    learners = [Learner(geometry, "cbal", seed=seed) for seed in range(4)]
    assert not builds
    assert len({learner.ask() for learner in learners}) > 1
    assert builds == [120]
    tree = weakref.ref(shared_dendrogram(geometry.points))
    del geometry, learners
    gc.collect()
    assert tree() is None
