import io
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio.transform import Affine
from spectral.io import envi

from app.exports.formats import find_format
from app.session.class_names import colour_at
from tests.scenes.files import CUBE, PLACE, gdal, spy


def export(rows, name, folder, names=("corn", "hay")):
    """Pixels go through no class and then each class in turn. Returns the file to open."""
    classes = {7 + at: SimpleNamespace(name=text, colour=colour_at(at)) for at, text in enumerate(names)}
    labels = SimpleNamespace(
        state=SimpleNamespace(prepared=SimpleNamespace(rows=rows), classes=classes, require_one_label=str),
        prediction=SimpleNamespace(classes=list(classes), codes=numbers(len(names)).ravel() - 1),
    )
    content = b"".join(find_format(name, rows.manifest).write(labels, False))
    if name == "envi":
        zipfile.ZipFile(io.BytesIO(content)).extractall(folder)
        return folder / "labels.img"
    (path := folder / f"labels.{name}").write_bytes(content)
    return path


def numbers(classes):
    return np.arange(21 * 35).reshape(21, 35) % (classes + 1)


@pytest.mark.parametrize("count", [0, 3, 255, 300])
def test_other_libraries_open_the_exports(read, tmp_path, count):
    rows, names = read(gdal(tmp_path / "a.tif")), [f"class {n}" for n in range(count)]
    colours = np.array([[0] * 4] + [[*bytes.fromhex(colour_at(n)[1:]), 255] for n in range(count)])
    assert_array_equal(
        Image.open(export(rows, "png", tmp_path, names)).convert("RGBA"), colours[numbers(count)]
    )
    for name in ("geotiff", "envi"):
        with rasterio.open(export(rows, name, tmp_path, names)) as file:
            assert_array_equal(file.read(1), numbers(count))
            assert (file.nodata, file.crs.to_epsg(), file.transform) == (0, 32610, PLACE["transform"])
            palette = file.colormap(1)
            assert [palette[n][:3] for n in range(count + 1)] == [tuple(c) for c in colours[:, :3]]
    image = envi.open(tmp_path / "labels.hdr")
    assert_array_equal(image.read_band(0), numbers(count))
    assert image.metadata["class names"] == ["Unclassified", *names]


def test_names_cannot_break_a_header(read, tmp_path):
    rows, names = read(*spy(tmp_path)), ["a,b", "a b", "}\nbands = 9", "; x", "<b>&amp;", "blé"]
    export(rows, "envi", tmp_path, names)
    image = envi.open(tmp_path / "labels.hdr")
    assert image.metadata["class names"][1:] == ["a b", "a b (2)", ") bands - 9", "x", "<b>&amp", "blé"]
    with rasterio.open(path := export(rows, "geotiff", tmp_path, names)) as file:
        assert [file.tags(1)[f"CLASS_{n}"] for n in (1, 5, 6)] == ["a,b", "<b>&amp;", "blé"]
    again = read(*spy(tmp_path), path.rename(tmp_path / "labels.tif"))
    assert_array_equal(again.ground_truth, numbers(6).ravel())
    assert again.manifest.class_names[5] == "<b>&amp;"


def test_classes_named_by_numbers_keep_them(read, tmp_path):
    with rasterio.open(
        export(read(gdal(tmp_path / "a.tif")), "geotiff", tmp_path, ["14", "new", "1"])
    ) as file:
        assert file.read(1)[0, :4].tolist() == [0, 14, 2, 1]


@pytest.mark.parametrize("driver", ["GTiff", "ENVI"])
@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:32733", PLACE["transform"]),
        ("EPSG:26910", Affine.translation(5e5, 4e6) @ Affine.rotation(17) @ Affine.scale(3, -3)),
        ("EPSG:4326", Affine(0.001, 0, -121.5, 0, -0.002, 36.7)),
        ("EPSG:27700", PLACE["transform"]),
    ],
)
def test_the_place_on_earth_is_kept(read, tmp_path, driver, crs, transform):
    gdal(tmp_path / ("a.tif" if driver == "GTiff" else "a.img"), driver=driver, crs=crs, transform=transform)
    rows = read(*tmp_path.glob("a.*"))
    for name in ["geotiff", "envi"][: 1 + (driver == "ENVI" or crs in ("EPSG:32733", "EPSG:4326"))]:
        with rasterio.open(export(rows, name, tmp_path)) as file:
            assert f"EPSG:{file.crs.to_epsg()}" == crs
            assert_allclose(file.transform[:6], transform[:6], atol=1e-9)


def test_a_scene_is_labelled_and_exported_through_the_server(server, tmp_path):
    fields = np.tile(np.repeat([4, 1, 2], [10, 12, 13]), (21, 1))
    cube = (CUBE + 1000 * np.eye(6)[fields]).astype(np.int16)
    cube[:2] = -9999
    dataset = server.upload("a.tif", gdal(tmp_path / "a.tif", cube, nodata=-9999).read_bytes())
    session = server.start_session(dataset)
    assert min(server.label(session, fields.ravel(), 12)) >= 2 * 35
    content = server.api.get(f"/sessions/{session}/export?format=geotiff").raise_for_status().content
    with rasterio.MemoryFile(content) as memory, memory.open() as file:
        labels = file.read(1)
    assert_array_equal(labels == 0, cube[..., 0] < 0)
    assert (labels == fields)[2:].mean() > 0.9  # Pixels at a field's edge are blended with the next field.
