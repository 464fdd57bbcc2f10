import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal

from app.errors import Invalid, TooLarge
from tests.scenes.files import CUBE, PIXELS, TRUTH, gdal, warned

TILED = {"tiled": True, "blockxsize": 16, "blockysize": 16}


@pytest.mark.parametrize("interleave", ["band", "pixel"])
@pytest.mark.parametrize(
    "profile",
    [
        {},
        {"endianness": "big", "bigtiff": "yes"},
        TILED,
        {"compress": "lzw", "predictor": 2, "blockysize": 4},
        {"compress": "deflate", "predictor": 3, **TILED},
        {"compress": "zstd"},
        {"compress": "packbits"},
        {"compress": "lerc", **TILED},
    ],
    ids=str,
)
def test_layouts_and_codecs(read, tmp_path, interleave, profile):
    cube = CUBE.astype(np.float32) if profile.get("predictor") == 3 else CUBE
    rows = read(
        gdal(tmp_path / "a.tif", cube, lambda f: f.build_overviews([2]), interleave=interleave, **profile)
    )
    assert (rows.manifest.scene_shape, rows.manifest.warnings) == ((21, 35), [])
    assert_array_equal(rows.values, PIXELS)


def test_no_data_as_a_value_missing_tiles_a_mask_or_alpha(read, tmp_path):
    seen = np.ones((21, 35), bool)
    seen[:16, :16] = False
    rgba = np.dstack([CUBE[..., :3], seen * 255]).astype(np.uint8)
    holed = np.where(seen[..., None], CUBE, -5)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        paths = [
            gdal(tmp_path / "a.tif", holed, nodata=-5),
            gdal(tmp_path / "b.tif", holed, nodata=-5, sparse_ok=True, **TILED),
            gdal(tmp_path / "c.tif", edit=lambda file: file.write_mask(seen)),
            gdal(tmp_path / "d.tif", rgba, photometric="rgb", alpha="yes"),
        ]
    for rows in map(read, paths):
        assert_array_equal(rows.usable, seen.ravel())
        assert_array_equal(rows.values[rows.usable, :3], CUBE[seen][:, :3])


def test_a_fourth_band_of_measurements_is_not_alpha(read, tmp_path):
    assert_array_equal(read(gdal(tmp_path / "a.tif", CUBE[..., :4].astype(np.uint8))).values, PIXELS[:, :4])


def test_wavelengths(read, tmp_path):
    def edit(file):
        for band in range(1, 7):
            file.update_tags(band, wavelength=400 + band, wavelength_units="Nanometers")

    facts = read(gdal(tmp_path / "a.tif", edit=edit)).manifest.scene
    assert (facts.wavelengths, facts.wavelength_unit) == ([401, 402, 403, 404, 405, 406], "nm")


def test_pages_are_bands_unless_called_pictures(read, tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", CUBE.transpose(2, 0, 1), photometric="minisblack")
    assert_array_equal((rows := read(path)).values, PIXELS)
    assert warned(rows, "6 pages")
    assert_array_equal(read(path, kind="images").values, PIXELS.T)


def test_a_second_tiff_is_the_ground_truth(read, tmp_path):
    truth = gdal(tmp_path / "fields.tif", np.where(TRUTH, TRUTH, 255)[..., None], nodata=255)
    assert_array_equal(read(truth, gdal(tmp_path / "a.tif")).ground_truth, TRUTH.ravel())


@pytest.mark.parametrize("profile", [{}, {"compress": "lzw", **TILED}], ids=str)
def test_large_and_cut_files_are_refused(read, tmp_path, profile):
    content = gdal(path := tmp_path / "a.tif", **profile).read_bytes()
    with pytest.raises(TooLarge):
        read(path, limits={"max_rows": 700})
    for length in range(6, len(content), 400):
        path.write_bytes(content[:length])
        with pytest.raises(Invalid, match="damaged"):
            read(path)
