"""LUND against the paper's Algorithms 1 and 3, and against scikit-learn's conventions."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.sparse.csgraph import connected_components
from sklearn.utils.estimator_checks import parametrize_with_checks

from land_core import LUND, Settings, cluster_counts, find_clusters, fit_geometry
from land_core.metrics import purity
from land_core.synthetic import geometric, hierarchical
from tests.core import paper
from tests.core.data import blobs, seeded

datasets = st.builds(
    blobs,
    st.integers(1, 4),
    st.integers(12, 30),
    st.integers(2, 12),
    st.sampled_from([0, 3, 30]),
    st.integers(0, 10**6),
)


def dense_lund(Dt, p, K=None):
    """The modes and labels of Algorithm 3, or without K of Algorithm 1 on the head of the order."""
    scores = paper.scores(Dt, p)
    order = np.argsort(-scores, kind="stable")
    K = K or max(range(1, min(20, len(p) // 2) + 1), key=lambda i: scores[order[i - 1]] / scores[order[i]])
    modes, Y = paper.land(Dt, p, K, oracle=np.argsort(order) + 1)
    return modes, Y - 1


@seeded
@given(datasets, st.integers(5, 15), st.integers(1, 30), st.none() | st.integers(1, 8))
def test_clusters_are_those_of_algorithms_1_and_3(dataset, k, t, K):
    X, _ = dataset
    W = paper.weights(X, k)
    M = min(connected_components(W)[0] + 9, np.sum(paper.eigenpairs(W)[0] > 0))
    Dt, p = paper.truncated_distances(W, t, M), paper.density(X, 20)
    assume(paper.rho(Dt, p).min() > 1e-9)  # below this, rounding decides
    modes, labels = dense_lund(Dt, p, K)
    fitted = LUND(K, t=t, neighbors=k).fit(X)
    assert fitted.n_clusters_ == len(modes)
    assert_array_equal(fitted.modes_, modes)
    assert_array_equal(fitted.labels_, labels)
    from_another_time = find_clusters(fit_geometry(X, Settings(neighbors=k, t=1000)), K, t=t)
    assert_array_equal(from_another_time.labels, labels)


@parametrize_with_checks([LUND()])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_the_estimate_follows_the_time_scale():
    assert cluster_counts(fit_geometry(hierarchical()[0]), [1e3, 1e6, 1e12]) == [4, 2, 2]


def test_a_long_time_finds_shapes_that_are_not_round():
    X, truth = geometric()
    fitted = LUND(t=1e9).fit(X)
    assert (fitted.n_clusters_, purity(truth, fitted.labels_)) == (3, 1)


def test_the_head_grows_with_the_pieces_of_the_graph():
    truth = np.arange(40 * 25) % 40
    X = 100 * truth[:, None] + np.random.default_rng(0).normal(size=(len(truth), 3))
    fitted = LUND(t=1e4).fit(X)
    assert (fitted.n_clusters_, purity(truth, fitted.labels_)) == (40, 1)


def test_duplicates_share_a_cluster_and_modes_are_rows():
    X = np.repeat(hierarchical(200)[0], 3, axis=0)
    fitted = LUND(4).fit(X)
    assert_array_equal(fitted.labels_, np.repeat(fitted.labels_[::3], 3))
    assert fitted.labels_[fitted.modes_].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("X", [[[1.0]], [[1.0, 2.0]] * 5, [[0.0], [1.0]]])
@pytest.mark.parametrize("t", [0, 1e12])
def test_the_smallest_data_is_one_cluster(X, t):
    assert LUND(t=t).fit_predict(X).tolist() == [0] * len(X)


@pytest.mark.parametrize("count", [0, -1, 4, 2.0, True])
def test_an_impossible_count_is_refused(count):
    with pytest.raises(ValueError, match="from 1 to 3"):
        LUND(count).fit([[0], [0], [1], [2]])


@pytest.mark.parametrize("t", [-1, np.nan, np.inf])
def test_an_impossible_time_is_refused(t):
    with pytest.raises(ValueError, match="t must be"):
        find_clusters(fit_geometry([[0], [1], [2]]), t=t)


def test_importing_the_engine_leaves_scikit_learn_out():
    subprocess.run(
        [sys.executable, "-c", "import land_core, sys; assert 'sklearn' not in sys.modules"], check=True
    )
