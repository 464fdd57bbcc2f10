"""The choice of an index, and the searches by pynndescent.

All tests that load pynndescent are in this file, because numba compiles it for about two minutes on its first
use in an environment. After that it is cached.
"""

import os
import pickle
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from land_core import Learner, Settings, fit_geometry
from land_core.labelling.new_rows import Placement
from land_core.stages import neighbors
from land_core.stages.frame import Source
from land_core.stages.neighbors import find_neighbors, indexes, nn_descent_search
from land_core.stages.neighbors.indexes import ExactIndex, cell_index, choose_index, graph_index
from tests.core.data import answer_questions, blobs

needs_pynndescent = pytest.mark.skipif(not find_spec("pynndescent"), reason="numba has no wheels here")


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(indexes, "MOST_EXACT_WORK", 0)
    monkeypatch.setattr(indexes, "FEWEST_GRAPH_POINTS", 100)


def filling(rows, dimensions, seed=0):
    return np.random.default_rng(seed).standard_normal((rows, dimensions), np.float32)


def recall(found, rows, points):
    """The share of `found` that is no farther than the last of the true neighbours."""
    apart = cdist(rows, points)
    farthest = np.partition(apart, found.shape[1] - 1)[:, found.shape[1] - 1, None]
    return np.mean(np.take_along_axis(apart, found, 1) <= farthest)


def test_cells_are_kept_where_they_are_good_however_many_rows_there_are():
    points, rows = filling(5000, 4), filling(500, 4, seed=1)
    index = choose_index(points, rows, 5, 10**9, seed=0)
    assert index.method == "cells"
    assert_array_equal(index.lists, cell_index(points, 0).lists)


@pytest.mark.parametrize("dimensions", [32, 64])
@pytest.mark.parametrize("method", ["exact", pytest.param("nn-descent", marks=needs_pynndescent)])
def test_rows_find_their_landmarks_where_cells_are_poor(monkeypatch, method, dimensions):
    monkeypatch.setattr(indexes, "FEWEST_GRAPH_POINTS", 3000)
    points, probe, rows = filling(3000, dimensions), filling(500, dimensions, 1), filling(1000, dimensions, 2)
    assert recall(cell_index(points, 0).search(rows, 5)[0], rows, points) < 0.75
    index = choose_index(points, probe, 5, 1000 if method == "exact" else 10**7, seed=0)
    found, squares = index.search(rows, 5)
    assert index.method == method
    assert (
        (0.999 if method == "exact" else 0.8)
        < recall(found, rows, points)
        <= (1 if method == "exact" else 0.99)
    )
    assert_allclose(squares, np.take_along_axis(cdist(rows, points, "sqeuclidean"), found, 1), rtol=1e-5)
    assert (np.diff(squares) >= 0).all()


@pytest.mark.parametrize(
    "lack", ["the library", "enough points", pytest.param("recall", marks=needs_pynndescent)]
)
def test_the_search_is_exact_for_lack_of(monkeypatch, small_is_large, lack):
    name, value = {
        "the library": ("find_spec", lambda name: None),
        "enough points": ("FEWEST_GRAPH_POINTS", 2001),
        "recall": ("TARGET_RECALL", 1.01),
    }[lack]
    monkeypatch.setattr(indexes, name, value)
    assert choose_index(filling(2000, 64), filling(100, 64, 1), 5, 10**9, seed=0).method == "exact"


def test_the_exact_index_tells_apart_the_points_of_a_far_group_and_beside_an_outlier():
    points, rows = filling(600, 16), filling(200, 16, 1)
    points[300:] += 1e4
    rows[100:] += 1e4
    points[0] = 1e12
    assert recall(ExactIndex(points).search(rows, 5)[0], rows, points) == 1


@needs_pynndescent
def test_a_row_finds_the_same_points_in_any_company_and_any_process(small_is_large):
    points, rows = filling(1500, 24).round(), filling(1000, 24, 1).round()  # Whole numbers give many ties.
    index = graph_index(points, rows[:100], 5, seed=3)
    together = index.search(rows, 5)[0]
    indexes._search_graph.cache_clear()
    sent = pickle.loads(pickle.dumps(index))  # as to a cluster's worker
    assert_array_equal(
        np.vstack([sent.search(part, 5)[0] for part in np.split(rows[::-1], 10)])[::-1], together
    )


@needs_pynndescent
def test_rows_whose_walk_meets_too_few_points_are_searched_exactly(small_is_large):
    points = filling(400, 8) + 1000 * np.repeat(np.eye(8, dtype=np.float32), 50, axis=0)
    index = graph_index(points, points, 5, seed=0)
    # The graph has eight pieces of 50 points, and a walk seldom leaves the piece where it starts.
    assert np.isinf(indexes._search_graph(index).query(points, 60)[1]).any()
    found, squares = index.search(points, 60)
    assert np.isfinite(squares).all()
    assert all(len(set(row)) == 60 for row in found)
    assert recall(found[:, :50], points, points) == 1


@needs_pynndescent
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_large_fit_with_copies_zero_rows_and_outliers(monkeypatch, small_is_large, metric):
    monkeypatch.setattr(indexes, "TARGET_RECALL", 0.95)  # Among so few landmarks, cells reach the usual one.
    truth = np.arange(7000) % 2
    data = filling(7000, 64).astype(float)
    data[:, :4] += 4 * truth[:, None] - 2
    data[100:300:2], data[400:420], data[0, 5] = data[2], 0, 1e300
    geometry = fit_geometry(data, Settings(landmarks=4000, metric=metric))
    assert (
        geometry.landmark_search
        == geometry.refit(replace(geometry.settings, t=9)).landmark_search
        == "nn-descent"
    )
    rows = geometry.anchors.frame.place(data[1000:2000], metric)
    assert recall(geometry.extension.landmarks[1000:2000], rows, geometry.anchors.coordinates) > 0.93
    assert len(set(geometry.points.of_row[100:300:2])) == 1
    learner = Learner(geometry)
    answer_questions(learner, truth, 10)
    assert np.mean(learner.labels() == truth) > 0.97


def test_new_rows_are_placed_as_accurately_as_the_first():
    data = filling(5000, 64)
    geometry = fit_geometry(data[:4000], Settings(landmarks=2000))
    source = Source(data[4000:], geometry.anchors.frame, "euclidean")
    assert geometry.landmark_search == Placement.of(geometry).index_for(source).method == "exact"
    assert Placement.of(replace(geometry, landmark_search="cells")).index_for(source).method == "cells"


@needs_pynndescent
@pytest.mark.parametrize("kind", ["plain", "far groups", "outliers", "near-identical"])
def test_nn_descent_finds_nearly_all_neighbours_on_a_manifold(monkeypatch, small_is_large, kind):
    monkeypatch.setattr(neighbors, "exact_search", None)
    data = blobs(4, 500, 6, 1e4 if kind == "far groups" else 3)[0] @ filling(6, 20)
    if kind == "outliers":
        data[::100] *= 1e12
    elif kind == "near-identical":
        data[:60] = data[0] + 1e-11 * data[:60]
    found = find_neighbors(data, 10, search=nn_descent_search)
    with_own = np.column_stack([np.arange(len(data)), found.indices])
    assert recall(with_own, data, data) > 0.97
    assert all(len(set(row)) == 11 for row in with_own)


@needs_pynndescent
def test_the_seed_fixes_an_approximate_result(monkeypatch, small_is_large):
    monkeypatch.setattr(indexes, "EPSILONS", (0,))
    data = filling(2000, 64).astype(float)
    results = []
    for seed in (5, 5, 6):
        indexes._search_graph.cache_clear()
        results.append(nn_descent_search(data, 10, seed))
    assert 0.8 < recall(results[0], data, data) < 0.999
    assert_array_equal(results[0], results[1])
    assert not np.array_equal(results[0], results[2])


@pytest.mark.parametrize("size", [2, 3, 16])
def test_nn_descent_leaves_few_points_to_the_exact_search(size):
    data = filling(size, 12).astype(float)
    assert_array_equal(
        find_neighbors(data, 20, search=nn_descent_search).indices, cdist(data, data).argsort()[:, 1:]
    )


@needs_pynndescent
def test_numba_gets_a_temporary_cache_where_it_can_write_no_other(tmp_path):
    """The package stands in for pynndescent, whose import would compile for long."""
    (tmp_path / "pynndescent.py").write_text("import numba\n@numba.njit(cache=True)\ndef one(): return 1\n")
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # Nobody can make a folder in a file's place, or within it.
    program = "from land_core.stages.neighbors.indexes import _import_pynndescent as f; assert f().one() == 1"
    environment = os.environ | dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocked))
    environment |= {"TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
    if sys.platform != "win32":  # There the user's cache folder is not named by a variable.
        assert list(tmp_path.glob("land-numba-*/*/*.nbc"))
