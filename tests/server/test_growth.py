"""Adding rows to a dataset."""

import io
import os
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PIL import Image

from app.archive.backup import back_up
from app.store.folders import RETIRED_FILE, DatasetFolder, Storage
from tests.harness import Server, blobs, npy, wait_until

POINTS, GROUPS = blobs(150, features=2)
FAR = np.random.default_rng(1).normal(size=(20, 2)) + 90


def table(points, start=0, columns="id,x,y"):
    cells = [{"id": f"r{start + n:03}", "x": f"{x:.3f}", "y": f"{y:.3f}"} for n, (x, y) in enumerate(points)]
    lines = [",".join(row.get(name, "more") for name in columns.split(",")) for row in cells]
    return "\n".join([columns, *lines, ""]).encode()


def send(server, dataset, name, content):
    return server.api.post(f"/datasets/{dataset['id']}/rows", files={"file": (name, content)})


def add(server, dataset, name, content):
    reply = send(server, dataset, name, content)
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")
    return server.settled(dataset)


def audit(server, session, size):
    server.api.post(f"/sessions/{session}/audits", json={"size": size}).raise_for_status()


@pytest.fixture(scope="module")
def grown(server):
    """150 rows, then 20 of a new group and 2 repeats. Both sessions were at an end before."""
    dataset = server.upload("week1.csv", table(POINTS))
    session, search = server.start_session(dataset), server.start_session(dataset, find="0")
    server.label(session, GROUPS, 30)
    audit(server, session, 40)
    server.label(session, GROUPS, 40)
    server.answer(search, 0, 0)
    while not server.api.get(f"/sessions/{search}/recall").json()["can_stop"]:
        server.label(search, GROUPS, 10)
    before = server.export(session)
    content = table([*FAR, *POINTS[[4, 9]]], 150, "y,id,x")
    return add(server, dataset, "week2.csv", content), session, search, before


def test_old_rows_stay_and_new_ones_follow_in_the_datasets_columns(server, grown):
    dataset, session, _, before = grown
    after = server.export(session)
    assert (dataset["rows"], dataset["error"], len(after)) == (172, None, 172)
    for old, new in zip(before, after, strict=False):
        assert all(old[name] == new[name] for name in ("id", "x", "y", "land_row", "land_source"))
        assert old["land_source"] != "answered" or old["land_label"] == new["land_label"]
    assert [(row["id"], row["x"]) for row in after[150:170]] == [
        (f"r{150 + n}", f"{x:.3f}") for n, x in enumerate(FAR[:, 0])
    ]
    assert all(row["land_label"] for row in after)


def test_repeated_rows_are_reported(grown):
    (added,) = grown[0]["additions"]
    assert (added["name"], added["first_row"], added["rows"], added["repeated"]) == ("week2.csv", 150, 22, 2)
    assert "row 170 repeats row 4 and row 171 repeats row 9" in grown[0]["warnings"][-1]


def test_the_questions_turn_to_a_new_group(server, grown):
    asked = [server.next_row(grown[1], headers={"X-Annotator": name}) for name in "abc"]
    assert server.api.get(f"/sessions/{grown[1]}/stability").json()["reason"] == "new_rows"
    assert any(150 <= row < 170 for row in asked)


def test_earlier_findings_claim_nothing_about_new_rows(server, grown):
    _, session, search, _ = grown
    report = server.api.get(f"/sessions/{session}/audits/1").json()
    assert (report["rows_covered"], report["rows_added_since"]) == (150, 22)
    certified = server.api.get(f"/sessions/{session}/certified?accuracy=0.8").json()
    assert certified["rows"] and max(certified["rows"]) < 150
    for share in server.api.get(f"/sessions/{session}/shares").json()["classes"]:
        low, high = share["interval"]
        assert low <= 50 / 172 and high >= 72 / 172  # none of the new rows, or all
    assert "rows 0 to 149" in server.api.get(f"{server.url}/sessions/{session}/results").text
    assert not server.api.get(f"/sessions/{search}/recall").json()["can_stop"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("less.csv", table(FAR, columns="id,x"), "lacks the dataset's “y”"),
        ("words.csv", b"id,x,y\na,red,1\nb,blue,2\n", "numbers in “x”"),
        ("plain.npy", npy(FAR), "holds an array"),
    ],
    ids=["column", "words", "kind"],
)
@pytest.mark.sql
def test_a_file_that_does_not_fit_changes_nothing(server, grown, name, content, cause):
    before = server.export(grown[1])
    dataset = add(server, grown[0], name, content)
    assert (dataset["status"], dataset["rows"]) == ("ready", 172)
    assert dataset["error"].startswith("No rows were added.") and cause in dataset["error"]
    assert server.export(grown[1]) == before
    uploads = server.data_dir / "datasets" / dataset["id"] / "upload"
    wait_until(lambda: len(list(uploads.glob("added-*"))) == 1)


def test_what_is_plainly_wrong_is_refused_at_once(server, grown):
    path = f"/datasets/{grown[0]['id']}/rows"
    other = server.api.post(path, files={"file": table(FAR)}, data={"options": '{"metric": "cosine"}'})
    assert other.status_code == 422 and "metric" in other.json()["detail"]
    assert send(server, grown[0], "empty.csv", b"").status_code == 422
    scene = server.upload("scene.npy", npy(np.random.default_rng(0).random((5, 6, 7))))
    reply = send(server, scene, "more.npy", npy(np.ones((5, 6, 7))))
    assert reply.status_code == 409 and "scene cannot grow" in reply.json()["detail"]


@pytest.mark.sql
def test_added_rows_and_names_outlast_an_archive_and_another_reading(server, grown):
    dataset, session, _, _ = grown
    server.api.patch(f"/sessions/{session}", json={"name": "First pass"}).raise_for_status()
    archive = server.api.get(f"/datasets/{dataset['id']}/archive").content
    copy = server.upload("all.land", archive, {"name": "May / June"})
    server.api.post(f"/datasets/{copy['id']}/prepare", json={"metric": "cosine"}).raise_for_status()
    copy = server.settled(copy)
    assert (copy["name"], copy["rows"], copy["error"]) == ("May / June", 172, None)
    assert copy["additions"] == dataset["additions"]
    sessions = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    (same,) = (each["id"] for each in sessions if each["name"] == "First pass")

    def answers(rows):
        return [(row["id"], row["x"], row["land_source"] == "answered" and row["land_label"]) for row in rows]

    assert answers(server.export(same)) == answers(server.export(session))


def test_renaming(server, grown):
    dataset, session, _, _ = grown
    path = f"/datasets/{dataset['id']}"
    assert server.api.patch(path, json={"name": " <b>Weekly\nrows "}).json()["name"] == "<b>Weekly rows"
    assert "&lt;b&gt;Weekly rows" in server.api.get(f"{server.url}/sessions/{session}").text
    for name in ("\u200b ", "n" * 201):
        assert server.api.patch(path, json={"name": name}).status_code == 422
    assert server.session(server.start_session(dataset, name="Second"))["name"] == "Second"


@pytest.mark.sql
def test_a_kill_finishes_later_and_an_open_audit_goes_on(tmp_path):
    with Server(tmp_path) as server:
        dataset = server.upload("first.npy", npy(POINTS.astype(np.float32)))
        session = server.start_session(dataset)
        server.label(session, GROUPS, 4)
        audit(server, session, 6)
        send(server, dataset, "more.npy", npy(FAR)).raise_for_status()
        server.label(session, GROUPS, 3)
        server.stop(kill=True)
        server.start()
        assert server.settled(dataset)["rows"] == 170
        server.label(session, GROUPS, 3)
        report = server.api.get(f"/sessions/{session}/audits/1").json()
        assert (report["status"], report["answered"], report["rows_covered"]) == ("complete", 6, 150)


def test_a_backup_holds_the_added_files(server, grown, tmp_path):
    back_up(Storage(server.data_dir), tmp_path / "copy")
    (copy,) = (tmp_path / "copy" / "datasets" / grown[0]["id"]).glob("upload/added-*/0")
    assert copy.read_bytes().startswith(b"y,id,x")


def test_the_rows_from_before_stay_readable_for_a_while(tmp_path):
    folder = DatasetFolder(tmp_path)
    for key in ("oldest", "old", "new"):
        folder.rows(key).mkdir()
    folder.retire(folder.rows("old"))
    folder.keep_only(folder.rows("new"))
    assert {path.name for path in tmp_path.glob("rows-*")} == {"rows-old", "rows-new"}
    os.utime(tmp_path / RETIRED_FILE, (0, 0))
    folder.keep_only(folder.rows("new"))
    assert [path.name for path in tmp_path.iterdir()] == ["rows-new"]


def test_a_typed_table_still_exports_after_text_has_joined_it(server):
    typed = pa.table({"id": range(150), "x": POINTS[:, 0], "y": POINTS[:, 1]})
    pq.write_table(typed, file := io.BytesIO())
    dataset = add(server, server.upload("a.parquet", file.getvalue()), "b.csv", b"id,x,y\n007,1.50,2\n")
    reply = server.api.get(f"/sessions/{server.start_session(dataset)}/export?format=parquet")
    last = pq.read_table(io.BytesIO(reply.content)).to_pylist()[150]
    assert (last["id"], last["x"]) == ("007", 1.5)


def pictures(*shades):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for shade in shades:
            with archive.open(f"{shade}.png", "w") as member:
                Image.new("RGB", (20, 20), (shade, 0, 0)).save(member, "PNG")
    return file.getvalue()


@pytest.mark.sql
def test_pictures_are_added(server):
    dataset = server.upload("a.zip", pictures(10, 60, 110), {"model": "none"})
    dataset = add(server, dataset, "b.zip", pictures(60, 250))
    assert (dataset["rows"], dataset["additions"][0]["repeated"]) == (5, 1)
    for row, shade in enumerate((10, 60, 110, 60, 250)):
        picture = server.api.get(f"{server.url}/datasets/{dataset['id']}/rows/{row}/picture")
        assert Image.open(io.BytesIO(picture.content)).convert("RGB").getpixel((5, 5))[0] == pytest.approx(
            shade, abs=4
        )
