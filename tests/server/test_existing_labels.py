import io

import numpy as np
import pandas as pd
import pytest

from tests.harness import blobs, npy

GIVEN = {3: "class 10", 4: " class 2 ", 8: "=x", 9: "class 10", 20: "NA", 21: "?", 22: "n/a"}
LABELS = {3: "class 10", 4: "class 2", 8: "=x", 9: "class 10"}


@pytest.fixture(scope="module")
def dataset(server):
    frame = pd.DataFrame(blobs(2100)[0], columns=list("abcd"))
    frame["label"], frame["gaps"], frame["blank"] = pd.Series(GIVEN), pd.Series({0: 1, 5: 2}), ""
    return server.upload("partly.csv", frame.to_csv(index=False).encode())


def answers(server, session):
    records = server.export(session, raw="true")
    return {
        row: record["land_label"] for row, record in enumerate(records) if record["land_source"] == "answered"
    }


def download(server, session, format):
    response = server.api.get(f"/sessions/{session}/export", params={"format": format})
    return io.BytesIO(response.raise_for_status().content)


def test_each_label_lands_on_its_row_outside_the_budget(server, dataset):
    assert "label" in server.settled(dataset)["label_sources"]
    session = server.start_session(dataset, labels_from="label", budget=1)
    server.api.post(f"/sessions/{session}/undo").raise_for_status()
    assert answers(server, session) == LABELS
    assert server.session(session)["classes"] == ["=x", "class 2", "class 10"]
    row = server.next_row(session)
    assert row not in (None, *LABELS)
    server.answer(session, row, "class 2")
    assert server.next_row(session) is None


def test_whole_numbers_with_gaps_keep_their_names(server, dataset):
    assert answers(server, server.start_session(dataset, labels_from="gaps")) == {0: "1", 5: "2"}


def test_only_the_answers_of_an_earlier_export_count(server, dataset):
    session = server.start_session(dataset, labels_from="label")
    server.answer(session, 30, "unknown")
    again = server.upload("export.csv", download(server, session, "csv").read())
    assert answers(server, server.start_session(again, labels_from="land_label")) == LABELS | {30: "unknown"}


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ("a", "2,000 classes"),
        ("lable", "no column “lable”"),
        ("blank", "no labels"),
        ("ground_truth", "no column"),
    ],
)
def test_a_refusal_leaves_no_session(server, dataset, column, cause):
    before = server.api.get("/sessions").json()
    response = server.api.post("/sessions", json={"dataset_id": dataset["id"], "labels_from": column})
    assert response.is_client_error and cause in response.json()["detail"]
    assert server.api.get("/sessions").json() == before


def test_the_log_lists_every_line_and_guards_names(server, dataset):
    session = server.start_session(dataset, labels_from="label")
    server.answer(session, 3, "@b", headers={"X-Annotator": "=eve"})
    server.api.put(f"/sessions/{session}/skips/50")
    server.api.delete(f"/sessions/{session}/skips/50")
    log = pd.read_csv(download(server, session, "log"), dtype=str, keep_default_na=False)
    assert list(log["kind"]) == ["imported"] * 4 + ["answer", "skip", "retraction"]
    assert log["action"][:4].nunique() == 1
    assert list(log["status"]) == ["replaced", *["stands"] * 4, "taken_back", "stands"]
    assert (log["label"][4], log["annotator"][4], log["takes_back"][6]) == ("'@b", "'=eve", log["entry"][5])


def test_the_array_of_labels_agrees_with_the_table(server, dataset):
    session = server.start_session(dataset, labels_from="label")
    records = server.export(session, raw="true")
    assert np.load(download(server, session, "npy")).tolist() == [record["land_label"] for record in records]
    refused = server.api.get(f"/sessions/{session}/export", params={"format": "geotiff"})
    assert refused.is_client_error and "csv, xlsx" in refused.json()["detail"]


def test_a_scenes_ground_truth_becomes_answers(server):
    truth = np.zeros((10, 12), np.uint8)
    truth[0, 5], truth[3, 1] = 11, 2
    files = [
        ("file", ("cube.npy", npy(blobs(120, features=8)[0].reshape(10, 12, 8)))),
        ("file", ("gt.npy", npy(truth))),
    ]
    scene = server.settled(server.api.post("/datasets", files=files).json())
    assert scene["label_sources"] == ["ground_truth"], scene["error"]
    session = server.start_session(scene, labels_from="ground_truth")
    assert answers(server, session) == {5: "11", 37: "2"}
    assert np.load(download(server, session, "npy"))[3, 1] == "2"
