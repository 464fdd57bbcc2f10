"""Sessions whose rows take several labels."""

import numpy as np
import pandas as pd
import pytest

TAGS = ["left", "high", "rare"]


def truth_of(row):
    """Four corners, one of them without tags, and a small group."""
    return ["rare"] if row % 30 == 29 else [tag for tag, bit in zip(TAGS, (1, 2), strict=False) if row & bit]


def table(rows=240):
    bits = np.array([[tag in truth_of(row) for tag in TAGS] for row in range(rows)])
    frame = pd.DataFrame(12 * bits + np.random.default_rng(rows).normal(size=bits.shape), columns=list("xyz"))
    first_pass = ["; ".join(truth_of(row + (row % 10 == 0))) or "[]" for row in range(rows)]
    given = ['["left", "high"]', "[]", "High; left", "", "['rare']", "['left' 'high']", "n/a"]
    return frame.assign(first_pass=first_pass, given=given + [""] * (rows - len(given)))


@pytest.fixture(scope="module")
def dataset(server):
    roles = {"first_pass": "label", "given": "label"}
    return server.upload("corners.csv", table().to_csv(index=False).encode(), {"roles": roles})


@pytest.fixture
def session(server, dataset):
    return server.start_session(dataset, multilabel=True, classes=TAGS)


def put(server, session, row, labels, **request):
    path = f"/sessions/{session}/answers/{row}"
    return server.api.put(path, json={"labels": labels}, **request).raise_for_status().json()


def teach(server, session, answers=20):
    for _ in range(answers):
        put(server, session, row := server.next_row(session), truth_of(row))


def answers(server, session):
    records = enumerate(server.export(session))
    return {row: record["land_label"] for row, record in records if record["land_source"] == "answered"}


def class_ids(server, session):
    return {each["name"]: each["id"] for each in server.api.get(f"/sessions/{session}/classes").json()}


@pytest.mark.sql
def test_a_few_answers_tag_every_row(server, session):
    teach(server, session)
    labels = [record["land_label"] for record in server.export(session)]
    assert labels == ["; ".join(truth_of(row)) for row in range(240)]
    found = server.session(session)
    assert found["multilabel"] and found["classes"] == TAGS and found["answered"] == 20
    assert found["class_counts"] == {tag: sum(tag in label for label in labels) for tag in TAGS}
    passing = server.api.get(
        f"/sessions/{session}/labels", params={"class_id": class_ids(server, session)["high"]}
    )
    assert passing.json()["total"] == found["class_counts"]["high"]


def test_an_answer_is_a_set_however_it_is_written(server, session):
    assert put(server, session, 3, ["high", "left", "high"])["action_id"]
    assert put(server, session, 3, [class_ids(server, session)["left"], " high"])["action_id"] is None
    assert server.answer(session, 3, "high;left")["action_id"] is None
    put(server, session, 0, [])
    assert put(server, session, 0, ["new", "left"])["replaced"][0]["label"] == ""
    assert answers(server, session) == {0: "left; new", 3: "left; high"}
    server.api.post(f"/sessions/{session}/undo").raise_for_status()
    assert answers(server, session) == {0: "", 3: "left; high"}
    assert server.session(session)["classes"] == TAGS


@pytest.mark.sql
def test_merges_and_renames_reach_into_sets(server, session):
    ids, path = class_ids(server, session), f"/sessions/{session}/classes"
    for row, labels in enumerate([["left", "high"], ["left", "rare"], ["high", "rare"]]):
        put(server, session, row, labels)
    server.api.put(f"{path}/{ids['rare']}/merge", json={"into": ids["high"]}).raise_for_status()
    server.api.patch(f"{path}/{ids['left']}", json={"name": "west"}).raise_for_status()
    assert answers(server, session) == {0: "west; high", 1: "west; high", 2: "high"}
    assert put(server, session, 1, ["west", "high"])["action_id"] is None
    assert server.api.delete(f"{path}/{ids['left']}").status_code == 409
    server.api.delete(f"{path}/{ids['rare']}/merge").raise_for_status()
    assert answers(server, session) == {0: "west; high", 1: "west; rare", 2: "high; rare"}


def test_existing_labels_may_be_lists_or_joined_names(server, dataset):
    session = server.start_session(dataset, multilabel=True, labels_from="given")
    assert answers(server, session) == {0: "high; left", 1: "", 2: "high; left", 4: "rare", 5: "high; left"}


def test_suggested_sets_label_every_row_and_are_mended(server, dataset):
    session = server.start_session(dataset, multilabel=True, classes=TAGS, suggestions_from="first_pass")
    truth = np.array(["; ".join(truth_of(row)) for row in range(240)])
    records = server.export(session)
    assert np.mean([record["land_suggested"] for record in records] == truth) == 0.9
    assert np.mean([record["land_label"] for record in records] == truth) >= 0.9
    teach(server, session, 12)
    assert np.mean([record["land_label"] for record in server.export(session)] == truth) > 0.96
