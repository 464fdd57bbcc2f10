"""Data that breaks numerical code, and data that must be refused."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from land_core import Learner, Settings, fit_geometry
from tests.core import paper
from tests.core.data import answer_questions, blobs

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WHOLE = np.round(blobs(3, 40, 12, spread=4)[0] * 2**12)
SAME_GEOMETRY = {
    "constant columns": np.c_[WHOLE, np.zeros(120), np.full(120, 1e15)],
    "huge offset": WHOLE + 2.0**50,
    "huge integers": WHOLE.astype(np.int64) - 2**62,
    "tiny": WHOLE * 1e-300,
    "subnormal": WHOLE * 2.0**-1060,
    "huge": WHOLE / np.abs(WHOLE).max() * 1.7e308,
    "single precision": WHOLE.astype(np.float32),
    "by columns": np.asfortranarray(WHOLE),
    "objects": WHOLE.astype(object),
}


@pytest.mark.parametrize("name", SAME_GEOMETRY)
def test_scale_offset_and_storage_change_nothing(name):
    data = SAME_GEOMETRY[name].copy(order="K")
    tree, expected = fit_geometry(data).tree, fit_geometry(WHOLE).tree
    assert_array_equal(tree.parent, expected.parent)
    assert_array_equal(tree.order, expected.order)
    assert_array_equal(data, SAME_GEOMETRY[name])


@pytest.mark.parametrize("wild", [1e6, 1e15, -3.4e38, 1.7e308])
@pytest.mark.parametrize("features", [2, 12])
def test_one_wild_value_leaves_the_other_rows_alone(wild, features):
    data, truth = blobs(3, 100, features)
    clean = fit_geometry(data[:-1])
    data[-1, 1] = wild
    learner = Learner.fit(data)
    assert_array_equal(learner.geometry.neighbors.indices[:-1], clean.neighbors.indices)
    assert_allclose(learner.geometry.density[:-1], clean.density, atol=0.1 * clean.density.max())
    answer_questions(learner, truth, 5)
    assert_array_equal(learner.labels()[:-1], truth[:-1])


def test_duplicates_are_one_point_that_carries_their_count():
    data, _ = blobs(1, 30)
    copies = np.arange(30) % 4 + 1
    rows = np.repeat(data, copies, axis=0)
    geometry = fit_geometry(rows, Settings(density_neighbors=29))
    assert_array_equal(geometry.points.counts, copies)
    p = paper.density(rows, len(rows), sigma=paper.nearest_neighbors(data, 29)[1].mean())
    p = p[geometry.points.first_row]
    assert_allclose(geometry.density, p / p.sum())


def test_the_sign_of_zero_makes_no_new_point():
    assert len(fit_geometry([[0.0, 1], [-0.0, 1]]).points) == 1


def test_cosine_sees_directions_and_sets_zero_rows_at_right_angles():
    data = np.random.default_rng(0).normal(size=(40, 30))
    rows = np.r_[data, data * 1e-200, data * 3e200, np.zeros((5, 30))]
    points = fit_geometry(rows, Settings(metric="cosine")).points
    assert_array_equal(points.counts, [3] * 40 + [5])
    expected = np.pad(cdist(data, data, "cosine"), ((0, 0), (0, 1)), constant_values=1)
    squares = cdist(points.coordinates[:40], points.coordinates, "sqeuclidean")
    assert_allclose(squares / squares[0, -1], expected, atol=1e-9)


@pytest.mark.parametrize("kind", ["real", "ties"])
def test_the_thread_count_changes_nothing(kind):
    data, _ = blobs(4, 400, 12, spread=1)
    data = data if kind == "real" else data > np.median(data, axis=0)
    expected = fit_geometry(data)
    with threadpool_limits(2):
        geometry = fit_geometry(data)
    assert_array_equal(geometry.neighbors.indices, expected.neighbors.indices)
    assert_array_equal(geometry.coordinates, expected.coordinates)
    assert_array_equal(geometry.tree.order, expected.tree.order)


@pytest.mark.parametrize(("features", "t"), [(1, 30), (12, 30), (2, 1e9)])
def test_no_array_has_a_cell_for_each_pair_of_rows(features, t):
    data, truth = blobs(3, 4000, features)
    fit_geometry(data[:50])  # imports are not what is measured
    tracemalloc.start()
    try:
        learner = Learner.fit(data, t=t)
        answer_questions(learner, truth, 3)
        learner.labels()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < len(data) ** 2 * 0.75  # less than a byte a pair


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2], "rows × features"),
        (np.empty((0, 3)), "rows × features"),
        ([["a"], ["b"]], "real numbers"),
        ([[1j], [2]], "real numbers"),
        ([[10**400], [2]], "real numbers"),
        ([[1], [np.inf]], "Row 1"),
        ([[1], [None]], "Row 1"),
        (np.ma.masked_equal([[1], [-9999]], -9999), "Row 1"),
        (csr_array(np.eye(3)), "dense"),
    ],
)
def test_bad_data_is_refused_with_its_cause(data, message):
    with pytest.raises(ValueError, match=message):
        fit_geometry(data)


@pytest.mark.parametrize(
    ("name", "value"), [("t", -1), ("t", np.nan), ("neighbors", 1.5), ("seed", "0"), ("metric", "city")]
)
def test_bad_settings_are_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        Settings(**{name: value})


def test_progress_rises_and_can_cancel():
    shares = []
    fit_geometry(WHOLE, progress=lambda stage, done: shares.append(done))
    assert len(shares) > 1 and shares == sorted(shares) and 0 <= shares[0] < shares[-1] <= 1

    def cancel(stage, done):
        if done > 0:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        fit_geometry(WHOLE, progress=cancel)
