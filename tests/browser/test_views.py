"""The figures behind the views, on values that break a naive plot."""

import io
import re

import numpy as np
import pytest
from PIL import Image

from app.rows import MANIFEST_FILE, VALUES_FILE, Manifest, Rows
from app.views import view_of
from app.views.scene import false_colour

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def stored(folder, values, kind="array", **more):
    values = np.asarray(values)
    np.save(folder / VALUES_FILE, values)
    manifest = Manifest(kind=kind, rows=len(values), features=values.shape[1], **more)
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json())
    return Rows(folder)


def points(path):
    return np.array(re.findall(r"([^M ,]+),([^M hz]+)", path), dtype=float).reshape(-1, 2)


@pytest.mark.parametrize(
    "row",
    [[0.0], [5, 5], [1.7e308, -1.7e308], [5e-324, 0], [1e15, 1e15 + 1], [np.nan, np.inf], [1, -np.inf, 2]],
)
def test_every_finite_value_is_a_point_inside_the_plot(tmp_path, row):
    plot = view_of(stored(tmp_path, [row, row]), 0).plot
    assert len(points(plot.dots)) == np.isfinite(row).sum() == len(row) - plot.missing
    drawn = points(plot.line + plot.usual)
    assert ((drawn >= 0) & (drawn <= plot.size)).all()
    assert len({tick.text for tick in plot.y_ticks}) == len(plot.y_ticks)


def test_a_spike_among_many_columns_is_drawn(tmp_path):
    values = np.zeros((2, 50_000))
    values[0, 25_001] = 9
    drawn = points(view_of(stored(tmp_path, values), 0).plot.line)
    assert len(drawn) <= 1200
    assert drawn[drawn[:, 1] == 0].tolist() == [[500, 0]]


def test_a_large_scene_is_thinned_and_keeps_its_orientation(tmp_path):
    cube = np.zeros((4, 2001, 3))
    cube[:2, :1000, 0] = cube[2:, 1000:, 2] = 1
    cube[..., 1] = np.nan
    rows = stored(tmp_path, cube.reshape(-1, 3), "scene", scene_shape=(4, 2001))
    picture = Image.open(io.BytesIO(false_colour(rows.folder, view_of(rows, 0).bands)))
    assert picture.size == (1001, 2)
    assert (picture.getpixel((0, 0)), picture.getpixel((1000, 1))) == ((255, 0, 0), (0, 0, 255))
