"""Frozen models: keeping them, their files, and labelling rows with them."""

import csv
import io
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio

from app.archive.backup import back_up
from app.archive.container import pack
from app.archive.model_file import MODEL, unpack_model
from app.errors import Refusal
from app.limits import Limits
from app.store.folders import Storage
from tests.harness import Server, WatchedServer, land, npy, output_of, wait_until
from tests.model_cases import KINDS, NAMES, case, labelled_session

TABLE = case("table")


def predictions(server, path, job=TABLE, **query):
    return server.api.post(
        f"/sessions/{path}/predictions", files={"file": (job.name, job.later)}, params=query
    )


def lines(reply):
    return list(csv.DictReader(io.StringIO(reply.raise_for_status().text)))


def freeze(server, session, **body):
    return server.api.post(f"/sessions/{session}/models", json=body).raise_for_status().json()


@pytest.fixture(scope="module")
def session(server):
    return labelled_session(server, TABLE)


@pytest.fixture(scope="module")
def members(server, session):
    content = server.api.get(f"/sessions/{session}/model").raise_for_status().content
    with zipfile.ZipFile(io.BytesIO(content)) as packed:
        return {name: packed.read(name) for name in packed.namelist()[1:-1]}


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_gives_the_servers_labels_once_the_dataset_is_gone(server, kind, tmp_path):
    session = labelled_session(server, job := case(kind))
    reply = predictions(server, session, job, scores=True, raw=True)
    found = lines(reply)
    assert np.mean([line["land_label"] for line in found] == job.later_truth) > 0.9
    assert all(
        max(NAMES, key=lambda name: float(line[f"land_score_{name}"])) == line["land_label"] for line in found
    )
    (tmp_path / "model").write_bytes(server.api.get(f"/sessions/{session}/model").content)
    (tmp_path / job.name).write_bytes(job.later)
    server.api.delete(f"/datasets/{server.session(session)['dataset_id']}").raise_for_status()
    output_of("predict", "--model=model", job.name, "--output=out", "--scores", "--raw", cwd=tmp_path)
    assert (tmp_path / "out").read_bytes() == reply.content
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(["model", job.name, "out"])


def test_a_second_scene_gets_a_class_map_in_its_own_place(server):
    session, job = labelled_session(server, case("scene")), case("scene")
    place = {"crs": "EPSG:32616", "transform": rasterio.Affine(20, 0, 500_000, 0, -20, 4_480_000)}
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", width=15, height=7, count=6, dtype="float64", **place) as written:
            written.write(np.load(io.BytesIO(job.later)).transpose(2, 0, 1))
        job = job._replace(name="north.tif", later=file.read())
    reply = predictions(server, session, job, format="geotiff").raise_for_status()
    with rasterio.MemoryFile(reply.content) as file, file.open() as found:
        assert (found.crs, found.transform) == (place["crs"], place["transform"])
        assert np.mean(NAMES[found.read(1).ravel() - 1] == job.later_truth) > 0.9
    assert b"c\xc3\xa8dre" in predictions(server, session, job, format="figure-svg").content
    assert np.load(io.BytesIO(predictions(server, session, job, format="npy").content)).shape == (7, 15)
    assert "Choose from: csv, npy, png" in predictions(server, session, job, format="xlsx").json()["detail"]


@pytest.mark.sql
def test_a_frozen_model_outlasts_answers_merges_and_added_rows(server):
    session = labelled_session(server, TABLE)
    model = freeze(server, session, name=" Week 1 ")
    assert (model["number"], model["name"], model["answers"], model["claims"]) == (1, "Week 1", 12, [])
    assert {each["name"]: each["count"] for each in model["classes"]} == server.session(session)[
        "class_counts"
    ]
    before = predictions(server, f"{session}/models/1").content
    assert before == predictions(server, session).content
    classes = {each["name"]: each["id"] for each in server.api.get(f"/sessions/{session}/classes").json()}
    merge = {"into": classes["cèdre"]}
    server.api.put(f"/sessions/{session}/classes/{classes['ash']}/merge", json=merge).raise_for_status()
    dataset = {"id": server.session(session)["dataset_id"]}
    server.api.post(
        f"/datasets/{dataset['id']}/rows", files={"file": ("b.csv", TABLE.later)}
    ).raise_for_status()
    assert server.settled(dataset)["rows"] == 120
    assert "ash" not in {line["land_label"] for line in lines(predictions(server, session))}
    assert predictions(server, f"{session}/models/1").content == before

    copy = server.upload("copy.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    (twin,) = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    assert server.api.get(f"/sessions/{twin['id']}/models").json() == [model]
    assert predictions(server, f"{twin['id']}/models/1").content == before

    server.api.delete(f"/sessions/{session}/models/1").raise_for_status()
    assert freeze(server, session)["number"] == 2
    assert predictions(server, f"{session}/models/1").json()["detail"] == "Model 1 was deleted."
    server.api.delete(f"/sessions/{session}").raise_for_status()
    assert not [*(server.data_dir / "datasets" / dataset["id"] / "models").iterdir()]


def test_a_model_keeps_the_claims_that_held(server):
    session = labelled_session(server, TABLE)
    server.api.post(f"/sessions/{session}/audits", json={"size": 20}).raise_for_status()
    audited = server.label(session, TABLE.truth, 20)
    claims = freeze(server, session)["claims"]
    assert claims[0].startswith("Audit 1 found 20 of 20 random rows right")
    for row in audited:
        server.api.delete(f"/sessions/{session}/answers/{row}").raise_for_status()
    freeze(server, session)
    assert [each["claims"] for each in server.api.get(f"/sessions/{session}/models").json()] == [[], claims]


def test_one_worker_stays_warm_and_models_survive_its_death_and_a_backup(tmp_path):
    with WatchedServer(tmp_path / "data", LAND_DATABASE_URL="") as server:
        freeze(server, session := labelled_session(server, TABLE))
        before = predictions(server, f"{session}/models/1").raise_for_status().content
        (worker,) = [each for each in server.workers() if "app.jobs.model_worker" in each.cmdline()]
        assert predictions(server, session).content == before
        assert [each for each in server.workers() if "app.jobs.model_worker" in each.cmdline()] == [worker]
        worker.kill()
        # Its parent learns of its death only once its last thread has ended.
        wait_until(
            lambda: not worker.is_running() or (worker.status(), worker.num_threads()) == ("zombie", 1)
        )
        assert predictions(server, session).content == before
        back_up(Storage(server.data_dir), tmp_path / "copy")
    shutil.rmtree(tmp_path / "data")
    with Server(tmp_path / "copy", LAND_DATABASE_URL="") as server:
        assert predictions(server, f"{session}/models/1").content == before


def test_rows_in_json_get_the_labels_of_a_file(server, session):
    rows = list(csv.DictReader(io.StringIO(TABLE.later.decode())))
    typed = [{"soil": row["soil"], "b": float(row["b"]), "a": float(row["a"]), "week": 3} for row in rows]
    expected = lines(predictions(server, session, raw=True))
    for sent, wanted in ((rows, expected), (typed, expected), (typed[4:5], expected[4:5])):
        reply = (
            server.api.post(f"/sessions/{session}/predictions", json={"rows": sent}).raise_for_status().json()
        )
        assert [row["label"] for row in reply["rows"]] == [line["land_label"] for line in wanted]
        confidence = [float(line["land_confidence"]) for line in wanted]
        assert [row["confidence"] for row in reply["rows"]] == pytest.approx(confidence, abs=2e-4)


def test_a_number_in_json_is_not_read_by_the_datasets_decimal_comma(server):
    table = "a;b\n" + "".join(f"{row % 2 + 1},{row:03};0,{row % 7}\n" for row in range(100, 160))
    session = server.start_session(server.upload("comma.csv", table.encode()))
    server.label(session, np.arange(60) % 2, 6)
    rows = [{"a": 1.125, "b": 0.3}, {"a": 2.125, "b": 0.3}]
    found = server.api.post(f"/sessions/{session}/predictions", json={"rows": rows}).json()["rows"]
    assert [(row["label"], row["unlike"]) for row in found] == [("0", False), ("1", False)]


def test_bare_texts_and_lists_of_numbers(server):
    texts, array = (labelled_session(server, case(kind)) for kind in ("texts", "array"))
    rows = ["the rain storm wind today", "", "the loan rate today"]
    found = server.api.post(f"/sessions/{texts}/predictions", json={"rows": rows}).json()["rows"]
    assert [row["label"] for row in found] == ["ash", None, "cèdre"]
    vectors = np.load(io.BytesIO(case("array").later))[:3].tolist()
    found = server.api.post(f"/sessions/{array}/predictions", json={"rows": vectors}).json()["rows"]
    assert [row["label"] for row in found] == NAMES.tolist()
    for rows, cause in (
        ([[1, 2]], "2 numbers in each row"),
        ([[1], [1, 2]], "one length"),
        ([], "at least 1"),
    ):
        reply = server.api.post(f"/sessions/{array}/predictions", json={"rows": rows})
        assert reply.status_code == 422 and re.search(cause, reply.json()["detail"])


def test_a_model_holds_no_cell_and_no_pickle(members):
    assert not any(b"t17" in content for name, content in members.items() if name.endswith(".json"))
    for name, content in members.items():
        if name.endswith(".npz"):
            assert all(array.dtype != object for array in np.load(io.BytesIO(content)).values())
    assert {name.rpartition(".")[2] for name in members} == {"json", "npy", "npz"}


def changed_arrays(members, **changes):
    np.savez(file := io.BytesIO(), **dict(np.load(io.BytesIO(members["predictor.npz"]))) | changes)
    return members | {"predictor.npz": file.getvalue()}


def test_a_damaged_or_oversized_file_is_refused(members, tmp_path):
    def packed(parts, kind=MODEL):
        return b"".join(pack(((name, [content]) for name, content in parts.items()), kind))

    def refusal(content, **limits):
        (path := tmp_path / "model").write_bytes(content)
        with pytest.raises(Refusal) as raised:
            unpack_model(path, Path(tempfile.mkdtemp(dir=tmp_path)), Limits(**limits))
        return str(raised.value)

    whole = packed(members)
    middle = len(whole) // 2
    assert refusal(whole[:middle]) == "The model is damaged: it was cut short. Download it again."
    assert "damaged" in refusal(whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :])
    assert "not a model" in refusal(npy(np.eye(2)))
    assert "newer version" in refusal(packed(members, MODEL._replace(format=MODEL.format + 1)))
    assert "LAND_MAX_UNPACKED_BYTES" in refusal(whole, max_unpacked_bytes=1000)
    assert "does not belong" in refusal(packed(members | {"../a.json": b"{}"}))
    assert "classes" in refusal(packed(changed_arrays(members, classes=[0, 1, 7])))
    for changes in ({"placement.usual.distance": np.ones(1)}, {"points.odds": np.array([print])}):
        assert "do not fit together" in refusal(packed(changed_arrays(members, **changes)))
    done = land("predict", "--model=model", "model", cwd=tmp_path)
    assert (done.returncode, done.stderr.startswith("land: The model is damaged")) == (1, True)


def test_a_session_without_answers_has_no_model(server, three_blobs):
    session = server.start_session(three_blobs)
    replies = server.api.post(f"/sessions/{session}/models"), server.api.get(f"/sessions/{session}/model")
    assert [reply.status_code for reply in replies] == [409, 409]
