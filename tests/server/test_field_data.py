"""A scene's field data, its study area, its figure and its table of accuracies."""

import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from rasterio import features, warp
from rasterio.transform import from_origin
from scipy.io import savemat
from sklearn.metrics import balanced_accuracy_score, cohen_kappa_score

from app.exports.figure import write_figure
from app.exports.rasters import ClassMap
from app.ingest import Upload, ingest
from app.limits import Limits
from app.options.reading import ReadOptions
from app.services.data.ground import grid_of
from app.store.rows import Rows
from tests.scenes.files import PLACE, gdal, spy

SHAPE = (20, 30)
TRUTH = np.tile(1 + np.arange(30, dtype=np.uint8) // 10, (20, 1))
CUBE = (np.random.default_rng(0).normal(size=(*SHAPE, 5)) + 1.5 * TRUTH[..., None]).astype(np.float32)
NOISY_TRUTH = np.where(np.random.default_rng(1).random(SHAPE) < 0.2, 3, TRUTH).astype(np.uint8)
PLOTS = np.zeros(SHAPE, np.uint8)
PLOTS[2:4, 1:4], PLOTS[15, 22:24] = 1, 3
LEFT = np.tile(np.arange(30) < 18, (20, 1))


@pytest.fixture(scope="module")
def scene(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scene")
    paths = gdal(folder / "scene.tif", CUBE), gdal(folder / "gt.tif", NOISY_TRUTH[..., None])
    reply = server.api.post("/datasets", files=[("file", (p.name, p.read_bytes())) for p in paths])
    return server.settled(reply.json())


def start(server, dataset, **body):
    return f"/sessions/{server.start_session(dataset, **body)}"


def send(server, session, *paths, **query):
    files = [("file", (path.name, path.read_bytes())) for path in paths]
    return server.api.post(f"{session}/imports", files=files, params=query)


def column(server, session, name):
    lines = csv.DictReader(server.api.get(f"{session}/export").text.splitlines())
    return np.reshape([line[name] for line in lines], SHAPE)


def answers(server, session):
    labels, sources = (column(server, session, name) for name in ("land_label", "land_source"))
    return np.where(sources == "answered", labels, "")


def saved(path, write):
    write(path)
    return [path]


def raster_files(kind, folder):
    if kind == "envi":
        return spy(folder, PLOTS[..., None])
    if kind == "geotiff":
        return [gdal(folder / "a.tif", np.where(PLOTS, PLOTS, 255)[..., None], nodata=255)]
    if kind == "finer and wider":
        finer = np.pad(PLOTS, 2).repeat(3, 0).repeat(3, 1)[..., None]
        return [gdal(folder / "a.tif", finer, transform=from_origin(499_940, 4_100_040, 10, 20 / 3))]
    if kind == "mat":
        return saved(folder / "a.mat", lambda path: savemat(path, {"plots_gt": PLOTS}))
    if kind == "npy":
        return saved(folder / "a.npy", lambda path: np.save(path, np.where(PLOTS, PLOTS, np.nan)))
    return saved(folder / "a.png", Image.fromarray(PLOTS).convert(kind).save)


@pytest.mark.parametrize("kind", ["geotiff", "finer and wider", "envi", "mat", "npy", "L", "P", "RGB"])
def test_a_label_raster_gives_answers_in_one_step_of_undo(server, scene, tmp_path, kind):
    session, files = start(server, scene), raster_files(kind, tmp_path)
    preview = send(server, session, *files, dry_run=True).json()
    assert (preview["changed"], preview["new_classes"]) == (8, ["1", "3"])
    assert any("another grid" in warning for warning in preview["warnings"]) == (kind == "finer and wider")
    send(server, session, *files).raise_for_status()
    assert np.array_equal(answers(server, session), np.where(PLOTS, PLOTS.astype(str), ""))
    assert send(server, session, *files).json()["changed"] == 0
    server.api.post(f"{session}/undo").raise_for_status()
    assert server.api.get(session).json()["answered"] == 0


def test_an_exported_map_changes_nothing(server, scene, tmp_path):
    session = start(server, scene)
    for row, label in ((0, "wood"), (29, "lake")):
        server.api.put(f"{session}/answers/{row}", json={"label": label})
    for name, ending in (("geotiff", "tif"), ("envi", "zip")):
        path = tmp_path / f"a.{ending}"
        path.write_bytes(server.api.get(f"{session}/export?format={name}").content)
        assert send(server, session, path).raise_for_status().json()["changed"] == 0


def on_map(*places):
    return [list(PLACE["transform"] @ place) for place in places]


def geojson(path, shapes, system="EPSG:32610", **members):
    listed = [
        {"type": "Feature", "geometry": warp.transform_geom(PLACE["crs"], system, shape), "properties": about}
        for shape, about in shapes
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", **members, "features": listed}))
    return path


HOLED = {
    "type": "Polygon",
    "coordinates": [
        on_map((1.2, 1.1), (12.7, 2.3), (9.1, 14.8), (-3, 11.2), (1.2, 1.1)),
        on_map((3.2, 4.2), (7.3, 4.1), (6.2, 9.3), (3.2, 4.2)),
    ],
}


@pytest.mark.parametrize(
    ("system", "named"), [("EPSG:4326", False), ("EPSG:3857", True), ("EPSG:32610", False)]
)
def test_points_and_polygons_land_where_gdal_burns_them(server, scene, tmp_path, system, named):
    points = {"type": "MultiPoint", "coordinates": on_map((20.9, 3.1), (29.5, 19.9))}
    shapes = [
        (HOLED, {"id": 1, "cover": "wood"}),
        (points, {"id": 2, "cover": "lake"}),
        ({"type": "Point", "coordinates": on_map((2.5, 2.5))[0]}, {"id": 3, "cover": "lake"}),
        ({"type": "Point", "coordinates": on_map((40, 2))[0]}, {"id": 4, "cover": "lake"}),
        ({"type": "LineString", "coordinates": on_map((1, 1), (5, 5))}, {"id": 5, "cover": "road"}),
        (points, {"id": 6, "cover": None}),
    ]
    crs = {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}} if named else {}
    session = start(server, scene)
    report = send(server, session, geojson(tmp_path / "a.json", shapes, system, **crs)).json()
    burnt = features.rasterize([(HOLED, 1), (points, 2)], SHAPE, transform=PLACE["transform"])
    burnt[2, 2] = 0  # Two classes claim it.
    assert np.array_equal(answers(server, session), np.array(["", "wood", "lake"])[burnt])
    assert [stray["line"] for stray in report["unmatched_rows"]] == [4, 5, 6]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_is_read_as_windows_saves_it(server, scene, tmp_path, encoding):
    path = geojson(tmp_path / "a.json", [(HOLED, {"class": "forêt"})], "EPSG:4326")
    text = json.dumps(json.loads(path.read_text()), ensure_ascii=False, indent=1)
    path.write_text(text, encoding, newline="\r\n")
    assert send(server, start(server, scene), path, dry_run=True).json()["new_classes"] == ["forêt"]


def test_bad_field_data_is_refused_with_the_cause(server, scene, tmp_path):
    session, whole = start(server, scene), geojson(tmp_path / "a.geojson", [(HOLED, {"a": 1, "b": 2})])
    far = from_origin(100_000, 4_100_000, 30, 20)
    for words, files in {
        "Transpose": saved(tmp_path / "a.npy", lambda path: np.save(path, PLOTS.T)),
        "whole class numbers": saved(tmp_path / "b.npy", lambda path: np.save(path, PLOTS / 2)),
        "one band": [gdal(tmp_path / "a.tif", CUBE)],
        "covers no pixel": [gdal(tmp_path / "b.tif", PLOTS[..., None], transform=far)],
        "holds colours": saved(tmp_path / "a.png", Image.new("RGB", SHAPE[::-1], "red").save),
        "which of “a” and “b”": [whole],
        "truncated": saved(tmp_path / "b.geojson", lambda path: path.write_text(whole.read_text()[:-9])),
        "as GeoJSON": saved(tmp_path / "a.shp", lambda path: path.write_bytes(b"\0\0\x27\x0a")),
    }.items():
        reply = send(server, session, *files)
        assert (reply.is_client_error, words in reply.json()["detail"]) == (True, True), reply.text
    assert send(server, session, whole, label_column="b").json()["new_classes"] == ["2"]


def test_envi_and_geotiff_give_the_same_place(tmp_path):
    grids = []
    for name, paths in {
        "a": [gdal(tmp_path / "a.tif", CUBE)],
        "b": [gdal(tmp_path / "b.tif", CUBE, edit=lambda file: file.update_tags(AREA_OR_POINT="Point"))],
        "c": [gdal(tmp_path / "c.img", CUBE, driver="ENVI"), tmp_path / "c.hdr"],
    }.items():
        grids.append(grid_of(stored(tmp_path / name, *paths).manifest.scene))
    for grid in grids:
        assert grid.system.to_epsg() == 32610
        assert np.allclose(grid.matrix.ravel(), PLACE["transform"])
        assert np.allclose(grid.pixel_sides(SHAPE), (30, 20), 1e-3)


def stored(folder, *paths):
    folder.mkdir()
    ingest([Upload(path.name, path) for path in paths], ReadOptions(), Limits(), folder, lambda *_: None)
    return Rows(folder)


def audit(server, session, size):
    server.api.post(f"{session}/audits", json={"size": size}).raise_for_status()
    return answer(server, session, size)


def answer(server, session, count):
    rows = []
    for _ in range(count):
        rows.append(server.api.post(f"{session}/next").json()["row"])
        server.api.put(f"{session}/answers/{rows[-1]}", json={"label": str(TRUTH.flat[rows[-1]])})
    return rows


@pytest.mark.sql
def test_a_study_area_limits_questions_audits_and_figures(server, scene, tmp_path):
    session = start(server, scene, accuracy_target=0.8)
    mask = saved(tmp_path / "mask.npy", lambda path: np.save(path, LEFT))
    answer(server, session, 6), audit(server, session, 10)
    report = send(server, session, *mask, study_area=True).json()
    assert (report["inside"], report["changed"]) == (360, 240)
    assert "outside the study area" in server.api.get(f"{session}/shares").json()["detail"]

    asked = answer(server, session, 12) + server.api.post(f"{session}/next-batch", json={}).json()["rows"]
    assert LEFT.flat[asked + audit(server, session, 25)].all()
    assert np.array_equal(column(server, session, "land_label") != "", LEFT)
    assert np.array_equal(column(server, session, "land_note") == "outside", ~LEFT)
    shares = server.api.get(f"{session}/shares").json()
    assert shares["claim"]["covers"] == "The shares are of all 360 pixels of the study area."
    assert sum(each["area"] for each in shares["classes"]) == pytest.approx(360 * 600)
    assert server.api.get(f"{session}/plan").json()["effort_by_hand"] == 360
    page = server.api.get(f"{session}/report").text
    assert "240 pixels outside the study area" in page and "junk" not in page.partition("<body>")[2]
    assert send(server, session, gdal(tmp_path / "a.tif", PLOTS[..., None])).json()["new_classes"] == []
    assert answers(server, session)[15, 22] == ""

    send(server, session, geojson(tmp_path / "a.json", [(HOLED, {})], "EPSG:4326"), study_area=True)
    burnt = features.rasterize([HOLED], SHAPE, transform=PLACE["transform"])
    assert np.array_equal(column(server, session, "land_label") != "", burnt > 0)
    server.api.post(f"{session}/undo").raise_for_status()
    assert server.api.get(f"{session}/shares").json()["rows"] == 360
    server.api.delete(f"{session}/study-area").raise_for_status()
    assert (column(server, session, "land_label") != "").all()
    server.api.post(f"{session}/audits", json={"size": 5})
    assert send(server, session, *mask, study_area=True).status_code == 409
    assert 'id="figure"' not in server.api.get(f"{session}/report").text


def test_a_proof_is_of_the_study_area_and_an_archive_keeps_both(server, scene, tmp_path):
    session = start(server, scene, accuracy_target=0.6)
    send(server, session, *saved(tmp_path / "a.npy", lambda path: np.save(path, LEFT)), study_area=True)
    answer(server, session, 8)
    server.api.post(f"{session}/proof").raise_for_status()
    while server.api.get(f"{session}/plan").json()["step"] == "audit":
        answer(server, session, 1)
    proof = server.api.get(f"{session}/claims").json()["proof"]
    assert "all 360 labels" in proof["statement"] and "outside the study area" in proof["claim"]["covers"]
    copy = server.upload("copy.zip", server.api.get(f"/datasets/{scene['id']}/archive").content)
    listed = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    assert proof in [server.api.get(f"/sessions/{each['id']}/claims").json()["proof"] for each in listed]

    smaller = saved(tmp_path / "b.npy", lambda path: np.save(path, TRUTH == 1))
    send(server, session, *smaller, study_area=True)
    assert server.api.get(f"{session}/claims").json()["proof"]["claim"]["standing"] == "withdrawn"
    assert server.api.get(f"{session}/plan").json()["step"] != "done"
    server.api.post(f"{session}/undo")
    assert server.api.get(f"{session}/claims").json()["proof"] == proof


def table(server, session):
    text = server.api.get(f"{session}/accuracies").raise_for_status().content.decode("utf-8-sig")
    return {line[0]: line[1:] for line in csv.reader(text.splitlines())}


def test_the_accuracies_by_the_reference_are_those_of_the_unanswered_pixels(server, scene):
    session = start(server, scene, reference_from="ground_truth")
    assert server.api.get(f"{session}/accuracies").status_code == 409
    answer(server, session, 10)
    tested = answers(server, session) == ""
    truth, labels = NOISY_TRUTH[tested].astype(str), column(server, session, "land_label")[tested]
    found = table(server, session)
    for name, expected in {
        "Overall accuracy": np.mean(truth == labels),
        "Average accuracy": balanced_accuracy_score(truth, labels),
        "Cohen's kappa": cohen_kappa_score(truth, labels),
        "Producer's accuracy": np.mean(labels[truth == "1"] == "1"),
    }.items():
        assert float(found[name][0]) == pytest.approx(expected, abs=1e-4)
    assert found["1"][:3] == [str(np.sum((labels == "1") & (truth == name))) for name in "123"]
    page = server.api.get(f"{session}/report").text
    assert f"{cohen_kappa_score(truth, labels):.3f}" in page and 'src="data:image/png' in page


def test_an_audit_of_every_pixel_gives_the_true_accuracies(server, scene, tmp_path):
    session, inside = start(server, scene), np.zeros(SHAPE, bool)
    inside[4:6, 5:25] = True
    send(server, session, *saved(tmp_path / "a.npy", lambda path: np.save(path, inside)), study_area=True)
    for row in (125, 144):  # None is of the middle class.
        server.api.put(f"{session}/answers/{row}", json={"label": str(TRUTH.flat[row])})
    tested = inside & (answers(server, session) == "")
    truth, labels = TRUTH[tested].astype(str), column(server, session, "land_label")[tested]
    audit(server, session, 38)
    found = [table(server, session)[name][0] for name in ("Average accuracy", "Cohen's kappa")]
    assert found == [f"{score(truth, labels):.4f}" for score in (balanced_accuracy_score, cohen_kappa_score)]


@pytest.mark.parametrize("placed", [True, False])
def test_the_figure_has_the_classes_a_legend_and_a_scale_bar_if_placed(tmp_path, placed):
    np.save(tmp_path / "a.npy", CUBE)
    rows = stored(tmp_path / "rows", gdal(tmp_path / "a.tif", CUBE) if placed else tmp_path / "a.npy")
    names, colours = ["_$x^$", "<b>&水", "absent"], ["#ff0000", "#0000ff", "#00ff00"]
    classes = ClassMap(rows, np.array([0, 0, 1, -1])[TRUTH].ravel(), names, colours)
    drawing = ElementTree.fromstring(next(write_figure(classes, "svg")))
    texts = {element.text for element in drawing.findall(".//{*}text")}
    assert {*names[:2], "No label"} <= texts and "absent" not in texts
    assert ("200 m" in texts) == placed
    pixels = np.asarray(Image.open(io.BytesIO(next(write_figure(classes, "png")))))[..., :3]
    red = np.argwhere((pixels[: len(pixels) * 3 // 4] == (255, 0, 0)).all(axis=2))
    panel = 7.1 if placed else 3.475  # Its oblong pixels make the scene wide, so the panels are stacked.
    assert np.ptp(red[:, 1]) == pytest.approx(300 * panel / 3, abs=6)
    if placed:
        numbers = drawing.find(".//*[@id='scale-bar']/{*}path").get("d").split()
        assert float(numbers[4]) - float(numbers[1]) == pytest.approx(72 * panel * 200 / 900, rel=1e-3)
