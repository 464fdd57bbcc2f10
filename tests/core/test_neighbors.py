"""One suite over the exact searches. test_indexes.py has those that need pynndescent."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from land_core import Learner
from land_core.stages import neighbors
from land_core.stages.neighbors import choose_search, exact_search, find_neighbors, nn_descent_search
from land_core.stages.neighbors.pairs import search_pairs
from tests.core import paper
from tests.core.data import answer_questions, blobs


@pytest.fixture(params=["exact", "paired"])
def search(request, monkeypatch):
    if request.param == "paired":
        monkeypatch.setattr(neighbors, "PAIRED_POINTS", 0)


def recall(found, data):
    expected = paper.nearest_neighbors(data, found.shape[1])[0]
    return (found[:, :, None] == expected[:, None]).any(axis=2).mean()


@pytest.mark.parametrize(
    ("size", "features", "spread"), [(200, 2, 3), (200, 16, 3), (200, 16, 1e9), (700, 12, 1e9)]
)
def test_neighbours_are_those_of_brute_force(search, size, features, spread):
    data, _ = blobs(3, size, features, spread)
    found = find_neighbors(data, 15)
    assert recall(found.indices, data) == 1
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


@pytest.mark.parametrize("kind", ["plain", "wild", "blurred", "whole numbers"])
def test_pairs_in_single_precision_give_the_exact_neighbours(kind):
    data, _ = blobs(3, 500, 12)
    if kind == "wild":
        data[::300] *= 1e12
    elif kind == "blurred":
        data[:60] = data[0] + 1e-9 * data[:60]
    elif kind == "whole numbers":
        data = data.round()
    found, apart = search_pairs(data, 11, seed=0), cdist(data, data)
    assert_allclose(np.sort(np.take_along_axis(apart, found, 1)), np.sort(apart)[:, :11], rtol=1e-12)
    assert all(len(set(row)) == 11 for row in found)


def test_pairs_give_up_where_all_are_equally_far():
    assert search_pairs(np.eye(400), 11, seed=0) is None


def test_only_large_wide_data_is_searched_approximately():
    assert choose_search(30_000, 784) is exact_search
    assert choose_search(1_000_000, 3) is exact_search
    assert choose_search(200_000, 64) is nn_descent_search
