"""Cells and wide tables: markers, pins, the file's own map, and the h5ad export."""

import gzip
import io
import re
import zipfile

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from tests.readers.tables import other_tool, written

TYPES = np.array(["T", "Bé", "NK"])[np.arange(90) % 3]
GENES = np.array(["CD3E", "CD19", "NKG7", *(f"G{number}" for number in range(9))])
RANDOM = np.random.default_rng(0)
RAW = np.log1p(RANDOM.poisson(1 + 20 * np.eye(3, 4)[np.arange(90) % 3][:, [0, 1, 2] * 3 + [3] * 3]))
UMAP = RANDOM.normal(size=(90, 2))


def h5ad(version, rows=slice(None), genes=slice(None)):
    """A scaled X with raw.X, in the encoding of anndata 0.6 or 0.7. It has an earlier export's labels."""
    scaled, raw = ((RAW - RAW.mean(0)) / RAW.std(0))[rows, genes], sparse.csr_array(RAW[rows, genes])
    ids, codes = np.array([f"c{row}" for row in range(90)], "S")[rows], np.zeros(len(scaled), np.int8)

    def write(file):
        with h5py.File(file, "w") as root:
            root["X"], root["obsm/X_umap"], old = scaled, UMAP[rows], version == "0.6"
            matrix = root.create_group("raw.X" if old else "raw/X")
            matrix.update({"data": raw.data, "indices": raw.indices, "indptr": raw.indptr})
            frames = {"obs": {"index": ids, "land_label": codes}, "var": {"index": GENES[genes].astype("S")}}
            frames["raw.var" if old else "raw/var"] = frames["var"]
            if old:
                matrix.attrs.update({"h5sparse_format": "csr", "h5sparse_shape": raw.shape})
                root["uns/land_label_categories"] = [b"earlier"]
                for name, columns in frames.items():
                    root[name] = np.rec.fromarrays(list(columns.values()), names=list(columns))
                return
            matrix.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
            matrix.attrs["shape"] = raw.shape
            for name, columns in frames.items():
                (frame := root.create_group(name)).update(columns)
                frame.attrs.update({"encoding-type": "dataframe", "encoding-version": "0.1.0"})
                frame.attrs.update({"_index": "index", "column-order": list(columns)[1:]})
            root["obs/__categories/land_label"] = ["earlier"]
            root["obs/land_label"].attrs["categories"] = root["obs/__categories/land_label"].ref

    return written(write)


def labelled(server, dataset):
    session = server.start_session(dataset)
    for row in range(6):
        server.answer(session, row, TYPES[row])
    return session


def fragment(server, session, path, **query):
    return (
        server.api.get(f"{server.url}/fragments/sessions/{session}/{path}", params=query)
        .raise_for_status()
        .text
    )


def listed(server, session, row):
    """Each marker beside the question, with the row's own value."""
    page = fragment(server, session, "question", row=row)
    return {name: float(own) for name, own in re.findall(r'data-pin="(.*?)".*?<b>(.*?)</b>', page, re.S)}


def pin(server, session, **body):
    return server.api.post(f"/sessions/{session}/pins", json=body)


def exported(server, session, format="h5ad"):
    return server.api.get(f"/sessions/{session}/export", params={"format": format}).raise_for_status()


def drawn(server, dataset):
    """The rows on the map, and their positions."""
    body = server.api.get(f"{server.url}/fragments/datasets/{dataset['id']}/map/points").content
    arrays = body[4 + int.from_bytes(body[:4], "little") :]
    count = len(arrays) // 12
    return np.frombuffer(arrays, "<u4", count), np.frombuffer(arrays, "<f4", offset=4 * count).reshape(-1, 2)


@pytest.fixture(scope="module")
def cells(server):
    return server.upload("cells.h5ad", h5ad("0.6"))


def test_a_question_names_its_marker_with_the_raw_value(server, cells):
    session = server.start_session(cells)
    for row in range(3):
        name, value = next(iter(listed(server, session, row).items()))
        assert name in GENES[row:9:3] and value == pytest.approx(RAW[row, name == GENES][0], abs=0.01)


def test_the_files_umap_is_the_map_unless_it_is_turned_down(server, cells):
    rows, positions = drawn(server, cells)
    given = UMAP[rows] * [1, -1]
    assert_allclose(positions - positions[0], (given - given[0]) / np.ptp(given, axis=0).max(), atol=1e-5)
    rows, positions = drawn(server, server.upload("cells.h5ad", h5ad("0.7"), {"map": "none"}))
    assert abs(np.corrcoef(positions[:, 0], UMAP[rows, 0])[0, 1]) < 0.5


@pytest.mark.sql
def test_pins_are_kept_and_shown_against_each_class_except_in_an_audit(server, cells):
    session = labelled(server, cells)
    assert pin(server, session, add=["cd19, nkg7 G1"]).json() == {"pinned": ["CD19", "NKG7", "G1"]}
    assert "“CD3E”" in pin(server, session, add=["G2, CD3"]).json()["detail"]
    pin(server, session, remove=["G1"])
    assert server.session(session)["pinned"] == ["CD19", "NKG7"]
    labels = np.array([row["land_label"] for row in server.export(session)])
    means = re.findall(r'title="CD19: mean ([\d.]+)', fragment(server, session, "rows/10/pinned"))
    assert_allclose(
        np.array(means[1:], float), [RAW[labels == name, 1].mean() for name in TYPES[:3]], atol=0.01
    )
    assert "Bé: 2 rows" in fragment(server, session, "rows/10/pinned", guesses=False)
    assert {*GENES[:3]} <= {*re.findall(r'<bdi title="(.*?)"', fragment(server, session, "markers"))}
    server.api.post(f"/sessions/{session}/audits", json={"size": 10}).raise_for_status()
    blind = fragment(server, session, f"rows/{server.next_row(session)}/pinned")
    assert "CD19" in blind and "Bé" not in blind
    assert "Bé: 2 rows" in fragment(server, session, "markers")


def test_a_wide_table_has_markers_but_never_its_hidden_column(server):
    values = RANDOM.normal(size=(90, 24)) - 9 * np.eye(3, 24)[np.arange(90) % 3]
    lines = [
        ["<i>", *(f"x {at}" for at in range(1, 24)), "land_confidence"],
        *([*v, n % 3] for n, v in enumerate(values)),
    ]
    table = "\n".join(",".join(map(str, line)) for line in lines)
    session = server.start_session(server.upload("wide.csv", table, {"roles": {"land_confidence": "number"}}))
    assert next(iter(listed(server, session, 0))) == "&lt;i&gt;"
    assert "land_confidence" not in listed(server, session, 2)
    assert pin(server, session, add=["x 1, X 2"]).json() == {"pinned": ["x 1", "x 2"]}


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.h5ad", h5ad("0.6")), ("a.h5ad.gz", gzip.compress(h5ad("0.7"))), ("a.h5ad", other_tool("csr.h5ad"))],
    ids=["0.6", "0.7", "0.12"],
)
def test_the_h5ad_comes_back_whole_with_its_labels(server, name, content):
    session = labelled(server, server.upload(name, content))
    before, result = server.export(session), exported(server, session).content
    original = gzip.decompress(content) if name.endswith(".gz") else content
    with h5py.File(io.BytesIO(original)) as old, h5py.File(io.BytesIO(result)) as new:
        paths = []
        old.visit(paths.append)
        for path in paths:
            if isinstance(old[path], h5py.Dataset) and path != "obs" and "land_label" not in path:
                assert_array_equal(new[path][()], old[path][()])
    after = server.export(server.start_session(server.upload("b.h5ad", result)))
    number = 2 if "land_label_1" in before[0] else 1
    for column in ("land_label", "land_source"):
        assert [row[f"{column}_{number}"] for row in after] == [row[column] for row in before]
    assert after[0]["land_label_1"] == ("earlier" if number == 2 else "T")


def test_a_slash_in_a_screeners_name_makes_no_group_in_the_h5ad(server):
    session = server.start_session(server.upload("a.h5ad", other_tool("csr.h5ad")), find="T", blind=True)
    server.answer(session, 0, "T", headers={"X-Annotator": "ann/lab"})
    with h5py.File(io.BytesIO(exported(server, session).content)) as file:
        listed = [name for name in file["obs"].attrs["column-order"] if "screener" in name]
        assert listed == [name for name in file["obs"] if "screener" in name] == ["land_screener_ann_lab"]


def test_added_cells_pins_and_files_survive_an_archive(server):
    dataset = server.upload("one.h5ad", h5ad("0.7", slice(60)))
    pin(server, labelled(server, dataset), add=["NKG7"]).raise_for_status()
    later = {"file": ("two.h5ad", h5ad("0.6", slice(60, None), slice(None, None, -1)))}
    server.api.post(f"/datasets/{dataset['id']}/rows", files=later).raise_for_status()
    assert server.settled(dataset)["rows"] == 90
    archive = server.api.get(f"/datasets/{dataset['id']}/archive").raise_for_status().content
    copy = server.upload("c.land", archive)
    session = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()[0]["id"]
    assert server.session(session)["pinned"] == ["NKG7"]
    assert listed(server, session, 62)["NKG7"] == pytest.approx(RAW[62, 2], abs=0.01)
    assert len(drawn(server, copy)[0]) == 90
    assert "lacks: 30" in exported(server, session).headers["Land-Warning"]
    with zipfile.ZipFile(io.BytesIO(exported(server, session, "h5ad_zip").content)) as files:
        assert files.namelist() == ["one.h5ad", "two.h5ad", "labels.csv"]
        with h5py.File(io.BytesIO(files.read("two.h5ad"))) as root:
            found = root["uns/land_label_categories"].asstr()[()][root["obs"]["land_label"]]
    assert found.tolist() == [row["land_label"] for row in server.export(session)][60:]
