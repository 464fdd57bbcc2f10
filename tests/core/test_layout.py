import sys

import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial import KDTree

from land_core import fit_geometry
from land_core.exploring.layout import fit_layout, inside, rough_layout
from tests.harness import blobs


def agreement(positions, truth):
    return np.mean(truth[KDTree(positions).query(positions, 2)[1][:, 1]] == truth)


@pytest.fixture(scope="module")
def groups():
    data, truth = blobs(600, classes=5, features=60)
    return fit_geometry(data), truth


def test_groups_stay_apart_without_collapsing(groups):
    geometry, truth = groups
    layout = fit_layout(geometry)
    assert layout.points.tolist() == layout.place.tolist() == list(range(600))
    assert agreement(layout.positions, truth) == 1
    assert all(np.ptp(layout.positions[truth == group]) > 0.05 for group in range(5))


@pytest.mark.parametrize("drawn", [300, 30])
def test_points_outside_the_sample_join_their_own_group(groups, drawn):
    geometry, truth = groups
    layout = fit_layout(geometry, most_drawn=drawn, most_fitted=100)
    assert len(np.unique(layout.positions, axis=0)) == drawn
    assert agreement(layout.positions, truth[layout.points]) > 0.95
    assert layout.place[layout.points].tolist() == list(range(drawn))
    assert (truth[layout.points[layout.place]] == truth).all()
    # A lost layout is made again, and links to its regions must still hold.
    assert (fit_layout(geometry, most_drawn=drawn, most_fitted=100).positions == layout.positions).all()


@pytest.mark.parametrize("features", [1, 3])
@pytest.mark.parametrize("rows", [2, 3, 11, 12, 31])
def test_a_few_rows_get_places_of_their_own(rows, features):
    positions = fit_layout(fit_geometry(blobs(rows, features=features)[0])).positions
    assert len(np.unique(positions, axis=0)) == rows
    assert (positions.min(), positions.max()) == pytest.approx((0, 1), abs=1e-6)


@pytest.mark.parametrize(("rows", "features"), [(2, 1), (5, 1), (300, 60)])
def test_a_rough_map_parts_the_groups(rows, features):
    data, truth = blobs(rows, features=features)
    layout = rough_layout(fit_geometry(data))
    assert layout.points.tolist() == layout.place.tolist() == list(range(rows))
    assert (layout.positions.min(), layout.positions.max()) == pytest.approx((0, 1), abs=1e-6)
    assert rows < 10 or agreement(layout.positions, truth) > 0.99


@pytest.mark.parametrize("lay_out", [fit_layout, rough_layout])
def test_equal_rows_lie_in_the_middle(lay_out):
    assert lay_out(fit_geometry(np.ones((4, 2)))).positions.tolist() == [[0.5, 0.5]]


def test_a_wild_value_does_not_squash_the_rest():
    data, truth = blobs(150)
    data[0, 0] = 1e300
    assert agreement(fit_layout(fit_geometry(data)).positions[1:], truth[1:]) > 0.98


@pytest.mark.parametrize("corners", [3, 7, 100])
def test_inside_agrees_with_matplotlib(corners):
    rng = np.random.default_rng(corners)
    positions, polygon = rng.random((2000, 2)), rng.random((corners, 2))
    assert (inside(positions, polygon) == Path(polygon).contains_points(positions)).all()


def test_a_map_is_drawn_where_open_tsne_has_no_wheel(monkeypatch):
    rows = 150
    monkeypatch.setitem(sys.modules, "openTSNE", None)
    groups = np.arange(rows) % 2
    features = np.random.default_rng(0).normal(size=(rows, 5)) + 30 * groups[:, None]
    positions = fit_layout(fit_geometry(features)).positions
    distances = np.linalg.norm(positions[:, None] - positions, axis=2) + 9 * np.eye(rows)
    assert (groups[distances.argmin(axis=1)] == groups).all()
