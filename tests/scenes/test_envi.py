import gzip
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from spectral.io import envi

from app.errors import Invalid, TooLarge
from app.views.kinds.scene import show_pixel
from tests.scenes.files import CUBE, PIXELS, TRUTH, gdal, spy, warned


def edited(header, old, new):
    assert old in header.read_text()
    header.write_text(header.read_text().replace(old, new))


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
def test_every_type_and_byte_order(read, tmp_path, interleave):
    for at, dtype in enumerate(["u1", "i2", "i4", "f4", "f8", "u2", "u4", "i8", "u8"]):
        rows = read(*spy(tmp_path, interleave=interleave, dtype=dtype, byteorder=at % 2))
        assert_array_equal(rows.values, PIXELS)
        assert (rows.manifest.scene_shape, rows.manifest.warnings) == ((21, 35), [])


def test_a_file_from_gdal_with_its_side_file(read, tmp_path):
    gdal(tmp_path / "a.dat", driver="ENVI", nodata=-1)
    assert_array_equal(read(*sorted(tmp_path.glob("a.*"))).values, PIXELS)


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_a_header_as_people_write_it(read, tmp_path, encoding, end):
    lines = [
        "ENVI", "; samples = 3", "Description = {Größe,", " lines = 2 }", "SAMPLES=35",
        "Lines   = 21 ; rows", "", "BANDS = 6", "Header  Offset = 7",
        "Data Type = 2", "INTERLEAVE = BIP", "sensor type =", "bbl = {}",
        "data ignore value = ", "data file = ../other.img", "Wavelength Units = Micrometers",
        "Wavelength = {", "0.40, 0.46, 0.55,", "; a comment", "0.65, 0.9, 2.2,", "}",
    ]  # fmt: skip
    (header := tmp_path / "A.IMG.HDR").write_bytes(end.join(lines).encode(encoding))
    (data := tmp_path / "a.img").write_bytes(b"padding" + CUBE.astype("<i2").tobytes())
    rows = read(data, header)
    assert_array_equal(rows.values, PIXELS)
    assert len(rows.manifest.warnings) == 1
    assert warned(rows, "byte order")
    view = show_pixel(rows, 0)
    assert (view.bands, view.axis) == ((3, 2, 1), "wavelength (µm)")
    assert view.plot.x_ticks[-1] == (1, "2.2")


def test_bad_bands_do_not_shape_the_geometry(read, tmp_path):
    rows = read(*spy(tmp_path, metadata={"bbl": [0, 1, 1, 1, 0, 1]}))
    assert_array_equal(rows.features, PIXELS * [0, 1, 1, 1, 0, 1])
    view = show_pixel(rows, 0)
    assert not {0, 4} & set(view.bands)
    assert (view.plot.missing, rows.manifest.warnings) == (0, [])
    assert_array_equal(read(*spy(tmp_path), like=rows).features, rows.features)


def test_a_zip_with_a_classification(read, tmp_path):
    envi.save_classification(str(tmp_path / "map.hdr"), TRUTH, class_names=["none", "corn", "hay", "oats"])
    files = [*spy(tmp_path, interleave="bsq"), tmp_path / "map.hdr", tmp_path / "map.img"]
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._scene.hdr", b"\0\5")
        for path in files:
            archive.write(path, f"../flight/{path.name}")
    np.save(tmp_path / "cube.npy", CUBE)
    for rows in (read(tmp_path / "all.zip"), read(*files[::-1]), read(*files[2:], tmp_path / "cube.npy")):
        assert_array_equal(rows.values, PIXELS)
        assert_array_equal(rows.ground_truth, TRUTH.ravel())
        assert rows.manifest.class_names == {1: "corn", 3: "oats"}
    with pytest.raises(TooLarge, match="UNPACKED"):
        read(tmp_path / "all.zip", limits={"max_unpacked_bytes": 5000})


def test_two_cubes_are_a_choice(read, tmp_path):
    files = [*spy(tmp_path), *spy(tmp_path, CUBE[:5], "small")]
    assert read(*files).manifest.choices["variable"] == ["scene.img", "small.img"]
    assert read(*files, variable="small.img").manifest.scene_shape == (5, 35)


def test_compressed_data(read, tmp_path):
    header, data = spy(tmp_path, metadata={"file compression": 1})
    data.write_bytes(gzip.compress(data.read_bytes()))
    assert_array_equal(read(header, data).values, PIXELS)


@pytest.mark.parametrize(
    ("old", "new", "error", "words"),
    [
        ("lines = 21", "lines = 22", Invalid, "holds 8,820"),
        ("lines = 21", "lines = 99999999999", TooLarge, "LAND_MAX_ROWS"),
        ("lines = 21", "lines = -1", Invalid, "whole number"),
        ("lines = 21", "", Invalid, "does not give “lines”"),
        ("data type = 2", "data type = 6", Invalid, "complex"),
        ("= bip", "= zigzag", Invalid, "bsq, bil or bip"),
        ("lines = 21", "wavelength = {1, 2", Invalid, "never closes"),
    ],
)
def test_a_wrong_header_is_named(read, tmp_path, old, new, error, words):
    header, data = spy(tmp_path)
    edited(header, old, new)
    with pytest.raises(error, match=words):
        read(header, data)


def test_half_of_a_pair_is_named_and_no_path_is_followed(read, tmp_path):
    header, data = spy(tmp_path, metadata={"data file": str(tmp_path / "scene.img")})
    with pytest.raises(Invalid, match="without its data"):
        read(header)
    with pytest.raises(Invalid, match="without its header"):
        read(data)
    edited(header, "lines = 21", "lines = 20")
    assert warned(read(header, data), "The rest was not read")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_reordering_a_scene_holds_little_of_it_in_memory(tmp_path):
    (tmp_path / "a.hdr").write_text("ENVI\nsamples=600\nlines=600\nbands=100\ndata type=4\ninterleave=bsq\n")
    with (tmp_path / "a.img").open("wb") as file:
        file.truncate(size := 600 * 600 * 100 * 4)
    script = """
import pathlib, re, sys
from app.ingest import *
from app.readers.scenes import envi
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
at, before = pathlib.Path(sys.argv[1]), peak()
header = Upload("a.hdr", at / "a.hdr")
part, _ = group_uploads([Upload("a.img", at / "a.img"), header])
readers.read(part.files, ReadOptions(), Workspace(at, at, Limits()), part.claimant)
print(peak() - before)
"""
    assert int(subprocess.check_output([sys.executable, "-c", script, tmp_path])) < size / 3
