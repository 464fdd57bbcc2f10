"""One suite over both searches. No other test module makes numba compile."""

import numba
import numpy as np
import pynndescent
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from land_core import Learner
from land_core.stages import neighbors
from land_core.stages.neighbors import approximate_search, choose_search, exact_search, find_neighbors
from tests.core import paper
from tests.core.data import answer_questions, blobs


@pytest.fixture(params=[exact_search, approximate_search])
def search(request, monkeypatch):
    monkeypatch.setattr(neighbors, "choose_search", lambda points, features: request.param)
    return request.param


def recall(found, data):
    expected = paper.nearest_neighbors(data, found.shape[1])[0]
    return (found[:, :, None] == expected[:, None]).any(axis=2).mean()


@pytest.mark.parametrize(
    ("size", "features", "spread"), [(200, 2, 3), (200, 16, 3), (200, 16, 1e9), (700, 12, 1e9)]
)
def test_neighbours_are_those_of_brute_force(search, size, features, spread):
    data, _ = blobs(3, size, features, spread)
    found = find_neighbors(data, 15)
    assert recall(found.indices, data) >= (1 if search is exact_search else 0.97)
    assert_allclose(found.distances, np.linalg.norm(data[found.indices] - data[:, None], axis=2))
    assert (np.diff(found.distances) >= 0).all()
    assert all(len({row, *others}) == 16 for row, others in enumerate(found.indices))


@pytest.mark.parametrize("size", [1, 2, 3, 16])
def test_fewer_points_than_neighbours(search, size):
    data, _ = blobs(1, size, 12)
    assert_array_equal(find_neighbors(data, 20).indices, paper.nearest_neighbors(data, 20)[0])


def test_near_identical_rows_and_a_wild_one(search):
    data, truth = blobs(3, 100, 12)
    data[:60], truth[:60] = data[0] + 1e-11 * data[:60], truth[0]
    data[-1, 3] = 1e300
    learner = Learner.fit(data)
    answer_questions(learner, truth, 10)
    assert_array_equal(learner.labels()[:-1], truth[:-1])


def test_rows_left_unfinished_are_searched_again(monkeypatch):
    class Unfinished(pynndescent.NNDescent):
        @property
        def neighbor_graph(self):
            indices, distances = super().neighbor_graph
            indices[::7, 3:] = -1
            return indices, distances

    monkeypatch.setattr(pynndescent, "NNDescent", Unfinished)
    data, _ = blobs(1, 300, 12)
    found = find_neighbors(data, 10, search=approximate_search)
    assert_array_equal(found.indices[::7], paper.nearest_neighbors(data, 10)[0][::7])


def test_the_seed_fixes_the_approximate_result_whatever_the_thread_count():
    data, _ = blobs(1, 3000, 40)
    before, results = numba.get_num_threads(), []
    try:
        for threads, seed in [(1, 5), (numba.config.NUMBA_NUM_THREADS, 5), (1, 6)]:
            numba.set_num_threads(threads)
            results.append(approximate_search(data, 10, seed))
    finally:
        numba.set_num_threads(before)
    assert_array_equal(results[0], results[1])
    assert not np.array_equal(results[0], results[2])


def test_only_large_wide_data_waits_for_numba():
    assert choose_search(10_000, 784) is exact_search
    assert choose_search(1_000_000, 3) is exact_search
    assert choose_search(200_000, 64) is approximate_search
