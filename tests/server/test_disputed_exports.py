"""A row on which two people disagree is marked wherever it is exported."""

import io
import zipfile

import pytest
import rispy

from tests.pictures import square, zipped
from tests.server.test_corrections import READERS, counts
from tests.sheets import imported

NO_MODEL = {"model": "none"}


def disputed(server, dataset):
    """Two people agree on row 0, and disagree on row 1."""
    session = server.start_session(dataset, overlap=1)
    for name, second in [("first", "include"), ("second", "exclude")]:
        for row, label in enumerate(["include", second]):
            server.answer(session, row, label, headers={"X-Annotator": name})
    return session


def exported(server, session, format):
    return server.api.get(f"/sessions/{session}/export", params={"format": format}).raise_for_status()


@pytest.mark.parametrize("format", READERS)
def test_a_table_marks_it_and_imports_with_no_change(server, three_blobs, format):
    session = disputed(server, three_blobs)
    content = exported(server, session, format).content
    frame = READERS[format](io.BytesIO(content))
    assert frame["land_note"].dropna().to_dict() == {1: "disputed"}
    assert frame["land_confidence"][:2].tolist() == [1, 0.5]
    assert (frame["land_label"][1], frame["land_source"][1]) == ("exclude", "answered")
    assert counts(imported(server, session, content, f"a.{format}")) == (0, 0)


def test_the_marks_last_until_a_ruling(server, three_blobs):
    session = disputed(server, three_blobs)
    assert server.api.get(f"/sessions/{session}/labels/1").json()["confidence"] == 0.5
    assert [line["note"] for line in server.export(session, format="log")] == ["", "disputed"] * 2
    assert "cannot mark: 1." in exported(server, session, "npy").headers["Land-Warning"]
    server.api.put(f"/sessions/{session}/rulings/1", json={"label": "include"}).raise_for_status()
    record = server.export(session)[1]
    assert (record["land_note"], record["land_confidence"]) == ("", "1")
    assert "note" not in server.export(session, format="log")[0]
    assert "Land-Warning" not in exported(server, session, "npy").headers


def test_a_reference_gets_a_note_which_the_next_export_replaces(server):
    given = [{"type_of_reference": "JOUR", "title": f"On {n} {'ab'[n % 2]}pples"} for n in range(8)]
    session = disputed(server, server.upload("a.ris", rispy.dumps(given), NO_MODEL))
    content = exported(server, session, "ris").text
    assert content.count("disputed") == 1
    assert rispy.loads(content)[1]["notes"][-2:] == ["land_confidence: 0.5", "land_note: disputed"]
    again = server.start_session(server.upload("b.ris", content, NO_MODEL))
    assert "disputed" not in exported(server, again, "ris").text


def test_a_picture_is_set_apart(server):
    pictures = [(f"{n}.png", square(colour)) for n, colour in enumerate(["red", "darkred", "blue"])]
    session = disputed(server, server.upload("p.zip", zipped(pictures), NO_MODEL))
    with zipfile.ZipFile(io.BytesIO(exported(server, session, "folders").content)) as archive:
        assert archive.namelist()[:2] == ["include/0.png", "_disputed/exclude/1.png"]
