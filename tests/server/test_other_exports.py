"""Exports that give the user's own files back, and those that lose a scene's place."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
import rasterio
import rispy

from tests.pictures import square, zipped
from tests.readers.tables import other_tool, written

NO_MODEL = {"model": "none"}


def exported(server, session, format):
    return server.api.get(f"/sessions/{session}/export", params={"format": format}).raise_for_status()


def test_references_come_back_whole_and_their_answers_start_a_session(server):
    given = [
        {
            "type_of_reference": "JOUR",
            "title": f"On {word} {n}",
            "abstract": f"We saw {word}.",
            "volume": str(n),
        }
        for n, word in enumerate(["apples", "engines"] * 4)
    ]
    session = server.start_session(server.upload("a.ris", rispy.dumps(given), NO_MODEL))
    server.answer(session, 0, "keep")
    server.answer(session, 1, "drop")
    content = exported(server, session, "ris").content
    found = rispy.loads(content.decode())
    assert [{key: each[key] for key in given[0]} for each in found] == given
    assert [each["label"] for each in found] == ["keep", "drop"] * 4
    again = server.start_session(server.upload("b.ris", content, NO_MODEL), labels_from="land_label")
    assert server.session(again)["answered"] == 2


def test_pictures_come_back_unchanged_in_folders_with_safe_names(server):
    pictures = {"a/1.png": square("red"), "b/1.png": square("darkred"), "b/2.png": square("blue")}
    session = server.start_session(server.upload("p.zip", zipped(pictures.items()), NO_MODEL))
    for row, label in enumerate(["../up", "../up", "CON"]):
        server.answer(session, row, label)
    with zipfile.ZipFile(io.BytesIO(exported(server, session, "folders").content)) as archive:
        names = archive.namelist()
        assert [archive.read(name) for name in names] == list(pictures.values())
    (one, _), (two, _), (three, _) = (name.split("/") for name in names)
    assert one == two != three and not one.startswith(".") and three != "CON" and len(set(names)) == 3


def test_cells_can_be_shown_archived_and_exported(server):
    dataset = server.upload("c.h5ad", other_tool("csr.h5ad"))
    session = server.start_session(dataset, labels_from="cell_type")
    assert "top_genes" in server.api.get(f"{server.url}/sessions/{session}").text
    assert [row["land_label"] for row in server.export(session)][:2] == ["T", "B"]
    archive = server.api.get(f"/datasets/{dataset['id']}/archive").raise_for_status().content
    server.api.post("/datasets", files={"file": ("c.land", archive)}).raise_for_status()


def test_a_workbook_gets_its_numbers_and_its_na_back(server):
    book = openpyxl.Workbook()
    for value in ["x", 1.5, "NA", 3, 4]:
        book.active.append([value])
    session = server.start_session(server.upload("t.xlsx", written(book.save)))
    sheet = openpyxl.load_workbook(io.BytesIO(exported(server, session, "xlsx").content)).active
    assert [row[0] for row in sheet.values] == ["x", 1.5, "NA", 3, 4]
    assert b'"NA"' in exported(server, session, "jsonl").content


@pytest.mark.parametrize(("system", "losing"), [("EPSG:32633", {"png"}), ("EPSG:3035", {"png", "envi"})])
def test_a_map_that_loses_its_place_says_so(server, system, losing):
    def write(file):
        with rasterio.open(
            file, "w", "GTiff", 6, 4, 5, system, rasterio.Affine(9, 0, 5e5, 0, -9, 4e6), "float32"
        ) as tiff:
            tiff.write(np.random.default_rng(0).random((5, 4, 6), np.float32))

    session = server.start_session(server.upload("s.tif", written(write)))
    warned = {
        each
        for each in ("png", "envi", "geotiff")
        if "Land-Warning" in exported(server, session, each).headers
    }
    assert warned == losing
    assert ("coordinate system" in server.api.get(f"{server.url}/sessions/{session}").text) == (
        "envi" in losing
    )
