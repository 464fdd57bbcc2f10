"""What is new in each upload, and its class counts."""

from collections import Counter

import numpy as np
import pytest

from tests.harness import blobs, npy

POINTS, GROUPS = blobs(240)
NEW = np.random.default_rng(1).normal(size=(20, 4)) + 90


@pytest.fixture(scope="module")
def dataset(server):
    """150 rows; then 60 more of the same and 20 of a new kind; then 30 more and that kind again."""
    dataset = server.upload("week1.npy", npy(POINTS[:150]))
    for name, rows in (("week2.npy", [*POINTS[150:210], *NEW]), ("week3.npy", [*POINTS[210:], *NEW + 0.1])):
        server.api.post(f"/datasets/{dataset['id']}/rows", files={"file": (name, npy(np.array(rows)))})
        server.settled(dataset)
    return dataset


@pytest.fixture
def session(server, dataset):
    session = server.start_session(dataset)
    answers = [{"row": row, "label": str(GROUPS[row])} for row in range(0, 150, 7)]
    server.api.post(f"/sessions/{session}/answers", json={"answers": answers}).raise_for_status()
    return session


def get(server, session, path, **query):
    return server.api.get(f"/sessions/{session}/{path}", params=query).raise_for_status().json()


def groups(server, session, upload):
    return [each for each in get(server, session, f"uploads/{upload}/groups")["groups"] if each["group"]]


def test_a_group_is_new_once_and_takes_a_class_as_one_step(server, session):
    (group,) = groups(server, session, 1)
    assert (group["rows"], group["answered"], len(group["examples"])) == (20, 0, 6)
    assert group["novelty"] > 0.99 and set(group["examples"]) < set(range(210, 230))
    assert groups(server, session, 0) == groups(server, session, 2) == []

    selection = get(server, session, "selection", upload=1, group=1)
    assert selection["rows"] == list(range(210, 230))
    body = {"fingerprint": selection["fingerprint"], "label": "new"}
    server.api.post(f"/sessions/{session}/selection?upload=1&group=1", json=body).raise_for_status()
    (group,) = groups(server, session, 1)
    assert (group["answered"], group["class_counts"]["new"]) == (20, 20)

    labels, uploads = [row["land_label"] for row in server.export(session)], get(server, session, "uploads")
    spans = [(each["name"], each["first_row"], each["rows"]) for each in uploads["uploads"]]
    assert spans == [("week1.npy", 0, 150), ("week2.npy", 150, 80), ("week3.npy", 230, 50)]
    for each, (_, first, rows) in zip(uploads["uploads"], spans, strict=True):
        assert Counter(each["class_counts"]) == Counter(labels[first : first + rows])
    assert [each["class_counts"]["new"] for each in uploads["uploads"]] == [0, 20, 20]


def test_junk_leaves_a_group(server, session):
    server.api.post(f"/sessions/{session}/aside", json={"rows": list(range(210, 227))}).raise_for_status()
    (group,) = groups(server, session, 1)
    assert (group["rows"], sorted(group["examples"])) == (3, [227, 228, 229])


def test_an_audit_hides_all_but_the_answers(server, session):
    page = f"{server.url}/fragments/sessions/{session}/uploads/1"
    assert "unlike-labels" in server.api.get(page).text
    server.api.post(f"/sessions/{session}/audits", json={"size": 20}).raise_for_status()
    uploads = get(server, session, "uploads")
    assert uploads["note"] == "Guesses are hidden during the audit."
    assert [sum(each["class_counts"].values()) for each in uploads["uploads"]] == [22, 0, 0]
    assert [sum(each["class_counts"].values()) for each in groups(server, session, 1)] == [0]
    assert "unlike-labels" not in server.api.get(page).text


def test_refusals(server, session):
    paths = ("uploads/3/groups", "uploads/-1/groups", "selection?group=1", "selection?upload=3&group=1")
    assert [server.api.get(f"/sessions/{session}/{path}").status_code for path in paths] == [
        404,
        404,
        422,
        422,
    ]
