import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from app.errors import Invalid
from app.views.kinds.scene import false_colour, surroundings
from tests.scenes.files import CUBE, PIXELS, TRUTH, spy, warned


def saved(path, array):
    np.save(path, array)
    return path


def picture(content):
    return np.array(Image.open(io.BytesIO(content)))


@pytest.mark.parametrize(
    ("value", "declared"),
    [(np.nan, None), (0, None), (-9999, None), (-7, -7), (np.finfo("f4").min, "-3.40282e+38")],
)
def test_a_border_without_data_changes_nothing_within_it(read, tmp_path, value, declared):
    inner = CUBE.astype(np.float32)
    inner[3, 3, 2] = np.nan
    padded = np.pad(inner, ((6, 0), (0, 9), (0, 0)), constant_values=value)
    plain = read(saved(tmp_path / "a.npy", inner), scale=True)
    rows = read(
        *spy(tmp_path, padded, metadata={"data ignore value": declared} if declared else {}), scale=True
    )
    assert_array_equal(rows.usable.reshape(27, 44), np.pad(np.ones((21, 35)), ((6, 0), (0, 9))))
    np.testing.assert_allclose(rows.features[rows.usable], plain.features, atol=1e-6)
    assert np.isfinite(rows.features).all()
    assert warned(rows, "“none”") == (value in (0, -9999))
    shown = picture(false_colour(rows.folder, (0, 1, 2)))
    assert_array_equal(shown[6:, :35, :3], picture(false_colour(plain.folder, (0, 1, 2))))
    assert_array_equal(shown[..., 3].ravel(), rows.usable * 255)
    assert picture(surroundings(rows, 6 * 44 + 5, (0, 1, 2), 1))[:, 1, 3].tolist() == [0, 255, 255]


def test_the_option_overrules_the_guess(read, tmp_path):
    padded = np.pad(CUBE, ((1, 0), (0, 0), (0, 0)))
    assert read(saved(tmp_path / "a.npy", padded), no_data="none").usable is None
    colour = saved(tmp_path / "b.npy", padded[..., :3])
    assert read(colour).usable is None
    assert warned(read(colour), "“no_data” to 0")
    assert read(colour, no_data=0).usable.sum() == len(PIXELS)
    with pytest.raises(Invalid, match="fewer than two pixels"):
        read(saved(tmp_path / "c.npy", 0 * CUBE))


def test_one_band_at_the_marker_is_missing_unless_it_is_just_dark(read, tmp_path):
    cube = CUBE.copy()
    cube[4, 4, :2] = -9999, 0
    path, row = saved(tmp_path / "a.npy", cube), 4 * 35 + 4
    assert read(path, no_data=-9999).features[row, 0] == pytest.approx(np.median(PIXELS[:, 0]), abs=15)
    assert read(path, no_data=0).features[row, 1] == 0


def test_a_ground_truth_in_a_second_file(read, tmp_path):
    cube = CUBE.astype(float)
    cube[0] = np.nan
    scene = saved(tmp_path / "a.npy", cube)
    rows = read(saved(tmp_path / "b.npy", TRUTH * 100.0), scene)
    assert_array_equal(rows.ground_truth, TRUTH.ravel().astype(int) * 100 * rows.usable)
    for words, truth in {"swapped": TRUTH.T, "whole class numbers": TRUTH / 2}.items():
        with pytest.raises(Invalid, match=words):
            read(scene, saved(tmp_path / "b.npy", truth))


def test_pixels_without_data_stay_out_of_a_reduction(read, tmp_path):
    cube = np.random.default_rng(0).normal(50, 1, (4, 5, 1100))
    padded = np.pad(cube, ((3, 0), (0, 0), (0, 0)), constant_values=np.nan)
    rows, plain = read(saved(tmp_path / "a.npy", padded)), read(saved(tmp_path / "b.npy", cube))
    np.testing.assert_allclose(rows.features[rows.usable], plain.features, atol=1e-4)
