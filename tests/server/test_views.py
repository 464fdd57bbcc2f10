"""The figures behind the views, on values that break a naive plot."""

import io
import re

import numpy as np
import pytest
from PIL import Image

from app.store.rows import MANIFEST_FILE, VALUES_FILE, Manifest, Rows
from app.views.drawing import mean_line
from app.views.kinds import preview_of, view_of
from app.views.kinds.scene import MAX_PIXELS, false_colour, overlay_step, surroundings
from app.views.kinds.table import Percentiles
from app.views.labelled import overlay_rows
from app.views.spread import spread_of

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
    spark = points(preview_of(Rows(tmp_path), 0).line)
    assert len(spark) >= np.isfinite(row).sum()
    assert ((spark >= 0) & (spark <= 100)).all()
    percentiles = Percentiles(tmp_path, np.array(row))
    assert [percentiles.of(at).words for at in range(len(row))] == [
        "typical" if np.isfinite(value) else "missing" for value in row
    ]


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


def test_surroundings_keep_the_pixel_in_the_middle_at_a_corner(tmp_path):
    cube = np.zeros((5, 7, 3))
    cube[0, 6] = 1
    rows = stored(tmp_path, cube.reshape(-1, 3), "scene", scene_shape=(5, 7))
    square = np.array(Image.open(io.BytesIO(surroundings(rows, 6, (0, 1, 2), 2))))
    assert np.argwhere(square[..., 0]).tolist() == [[2, 2]]
    assert np.argwhere(square[..., 3]).tolist() == [[y, x] for y in (2, 3, 4) for x in (0, 1, 2)]


@pytest.mark.parametrize("shape", [(1, 1), (83, 86), (1000, 1000), (1, 5_000_000), (2237, 2235)])
def test_each_block_of_the_overlay_takes_a_pixel_of_its_own(shape):
    rows, step = overlay_rows(shape), overlay_step(shape)
    assert rows.size <= MAX_PIXELS
    assert np.array_equal(np.array(np.divmod(rows, shape[1])) // step, np.indices(rows.shape))
    assert rows.shape == (-(-shape[0] // step), -(-shape[1] // step))


def test_a_mean_equal_to_the_row_lies_on_its_line(tmp_path):
    values = np.random.default_rng(0).normal(size=(1000, 8))
    values[0, 3] = 40  # stretches this row's plot
    plot = view_of(stored(tmp_path, values), 0).plot
    _, top, _, height = map(float, plot.means_box.split())
    mean = points(mean_line(values[0], spread_of(tmp_path)))
    assert top < 0
    assert (mean[:, 1] - top) / height * plot.size == pytest.approx(points(plot.line)[:, 1], abs=0.2)


def test_values_are_ranked_by_how_few_rows_are_as_extreme(tmp_path):
    counting = np.arange(1000.0)
    stored(tmp_path, np.column_stack([counting, np.zeros(1000), counting, counting, counting > 989]))
    percentiles = Percentiles(tmp_path, np.array([400, 0, 902, 28, 0]))
    assert percentiles.order()[:3].tolist() == [3, 2, 0]
    words = [percentiles.of(at).words for at in range(5)]
    assert words == ["typical", "typical", "top 10%", "bottom 3%", "typical"]
    assert percentiles.of(0).marker == pytest.approx(0.4, abs=0.01)
