"""From themes to classes through a real server, with a stand-in for the language model."""

import json
from collections import Counter

import numpy as np
import pytest

from tests.chat_server import completion
from tests.harness import blobs, npy

FEATURES, TRUTH = blobs(200, classes=4, features=2)
KINDS = ["ant", "bee", "cat", "dog"]
TABLE = "id,x,y,kind,label\n" + "".join(
    f"row-{row},{x:.4f},{y:.4f},{KINDS[TRUTH[row]]},secret-{TRUTH[row]}\n"
    for row, (x, y) in enumerate(FEATURES)
)


@pytest.fixture(scope="module")
def server(server_with_chat):
    return server_with_chat


@pytest.fixture(scope="module")
def table(server):
    return server.upload("t.csv", TABLE.encode(), {"roles": {"label": "label"}})


def get(server, path, **query):
    return server.api.get(path, params=query).raise_for_status().json()


def choice(found, names):
    """`names` gives the class of the theme that holds each of some rows."""
    by_theme = {found["assignments"][row]: name for row, name in names.items()}
    return {"key": found["key"], "names": [by_theme.get(at) for at in range(found["count"])]}


def labels_by_group(server, session):
    export = server.export(session)
    return [{export[row]["land_label"] for row in np.flatnonzero(group == TRUTH)} for group in range(4)]


def answered(server, table, names):
    """A session with 8 answers in each of the first groups."""
    session = server.start_session(table)
    for row in range(32):
        if TRUTH[row] < len(names):
            server.answer(session, row, names[TRUTH[row]])
    return session


def test_a_tables_themes_have_sizes_examples_and_the_columns_that_set_them_apart(server, table):
    found = get(server, path := f"/datasets/{table['id']}/themes", count=4)
    assert [theme["size"] for theme in found["themes"]] == [50] * 4
    assert Counter(found["assignments"]) == dict.fromkeys(range(4), 50) and "secret" not in json.dumps(found)
    for theme in found["themes"]:
        (group,) = set(TRUTH[theme["examples"]])
        markers = {marker["column"]: marker for marker in theme["markers"]}
        assert markers["kind"] == {"column": "kind", "value": KINDS[group], "mean": 1, "others": 0}
        means = [FEATURES[rows, 0].mean() for rows in (group == TRUTH, group != TRUTH)]
        assert [markers["x"]["mean"], markers["x"]["others"]] == pytest.approx(means, abs=1e-3)
        assert f"kind = {KINDS[group]}" in theme["name"]
    assert get(server, path, count=4, offset=190, limit=5)["assignments"] == found["assignments"][190:195]
    assert len({theme["name"] for theme in get(server, path, count=30)["themes"]}) == 30
    for count in (0, 201):
        assert "from 1 to 200" in server.api.get(path, params={"count": count}).json()["detail"]


def test_texts_are_named_by_their_keywords(server):
    frames = ["My {} is late, number {}", "What about the {} of day {}?", "{} again: {} times"]
    texts = [
        frames[row % 3].format(["parcel delivery", "invoice payment"][row % 2], row) for row in range(60)
    ]
    content = "\n".join(json.dumps({"text": text}) for text in texts).encode()
    dataset = server.upload("t.jsonl", content, {"model": "tfidf", "roles": {"text": "text"}})
    found = get(server, f"/datasets/{dataset['id']}/themes", count=6)
    for theme in found["themes"]:
        assert theme["name"].split(",")[0].lower() in texts[theme["examples"][0]].lower()


def test_a_table_of_categories_alone_and_an_array_have_themes_too(server):
    table = "a,b\n" + "".join(f"{KINDS[row % 4]},{'uvw'[row % 3]}x\n" for row in range(60))
    found = get(server, f"/datasets/{server.upload('c.csv', table.encode())['id']}/themes", count=12)
    assert {
        (marker["mean"], len(theme["markers"])) for theme in found["themes"] for marker in theme["markers"]
    } == {(1, 2)}
    found = get(server, f"/datasets/{server.upload('a.npy', npy(FEATURES))['id']}/themes", count=2)
    assert [theme["name"] for theme in found["themes"]] == ["Theme 1", "Theme 2"]


def test_renamed_merged_and_dropped_themes_become_classes_with_suggestions(server, table):
    found = get(server, path := f"/datasets/{table['id']}/themes", count=4)
    body = choice(found, {0: "insect", 1: " insect", 2: "cat"})
    for wrong, status in [({"key": "old"}, 409), ({"names": [None] * 4}, 422), ({"names": [" "] * 4}, 422)]:
        assert server.api.post(f"{path}/session", json=body | wrong).status_code == status
    session = server.api.post(f"{path}/session", json=body).raise_for_status().json()["id"]
    assert sorted(server.session(session)["classes"]) == ["cat", "insect"]
    export = server.export(session)
    assert [row["land_suggested"] for row in export] == ["insect", "insect", "cat", ""] * 50
    assert {row["land_source"] for row in export} == {"propagated"}

    tagged = (
        server.api.post(f"{path}/session", json=body | {"multilabel": True}).raise_for_status().json()["id"]
    )
    assert labels_by_group(server, tagged)[:3] == [{"insect"}, {"insect"}, {"cat"}]
    assert "one label a row" in server.api.get(f"/sessions/{tagged}/themes").json()["detail"]


def test_splitting_a_class_takes_back_only_the_answers_that_leave_it_and_undo_restores_them(server, table):
    session = answered(server, table, ["insect", "insect", "cat", "dog"])
    broad = next(each for each in get(server, f"/sessions/{session}/classes") if each["name"] == "insect")
    found = get(server, f"{(path := f'/sessions/{session}/classes/' + str(broad['id']))}/themes", count=2)
    assert np.array_equal(np.array(found["assignments"]) >= 0, TRUTH < 2)
    assert "new name" in server.api.post(f"{path}/split", json=choice(found, {})).json()["detail"]
    assert server.api.post(f"{path}/split", json=choice(found, {1: "bee"})).json() == {"taken_back": 8}
    assert labels_by_group(server, session) == [{"insect"}, {"bee"}, {"cat"}, {"dog"}]
    assert server.session(session)["answered"] == 24
    server.api.post(f"/sessions/{session}/undo").raise_for_status()
    assert server.session(session)["answered"] == 32


def test_a_theme_that_fits_no_class_becomes_one_and_leaves_the_others_alone(server, table):
    assert server.api.get(f"/sessions/{server.start_session(table)}/themes").status_code == 409
    session = answered(server, table, KINDS[:3])
    found = get(server, path := f"/sessions/{session}/themes")
    assert {TRUTH[row] for theme in found["themes"] for row in theme["examples"]} == {3}
    names = {theme["examples"][0]: "dog" for theme in found["themes"]}
    server.api.post(path, json=choice(found, names)).raise_for_status()
    assert labels_by_group(server, session) == [{kind} for kind in KINDS]
    assert get(server, path)["themes"] == []

    server.api.post(f"/sessions/{session}/audits", json={"size": 10}).raise_for_status()
    assert "audit" in server.api.get(path).json()["detail"]
    assert "audit" in server.api.post(path, json=choice(found, names)).json()["detail"]


def test_proven_labels_are_not_split(server, table):
    session = answered(server, table, names := ["insect", "insect", "cat", "dog"])
    path = f"/sessions/{session}"
    server.api.patch(path, json={"accuracy_target": 0.7}).raise_for_status()
    server.api.post(f"{path}/proof").raise_for_status()
    while get(server, f"{path}/plan")["step"] != "done":
        server.label(session, np.array(names)[TRUTH], 1)
    broad = get(server, f"{path}/classes")[0]["id"]
    assert "proven" in server.api.get(f"{path}/classes/{broad}/themes").json()["detail"]


def test_the_language_model_gets_only_what_a_person_has_agreed_to(server, table, stand_in):
    def name(headers=None, **body):
        body = {"rows": [0, 4], "keywords": ["high y"], "columns": ["x", "kind"]} | body
        return server.api.post(f"/datasets/{table['id']}/themes/name", json=body, headers=headers)

    shown = name().json()
    agree = shown["fingerprint"]
    assert shown["name"] is None and "high y" in str(name(columns=["x", "y", "kind"]).json())
    assert name(agree="another").status_code == 409
    assert name({"X-Machine": "bot"}, agree=agree).status_code == 403
    assert [name(agree=agree, columns=[column]).status_code for column in ("label", "id")] == [409, 409]
    assert name(agree=agree, rows=[200]).status_code == 404
    assert stand_in.bodies == []

    stand_in.label = lambda body: "Ants"
    assert name(agree=agree).json()["name"] == "Ants"
    assert [body["messages"] for body in stand_in.bodies] == [shown["messages"]]
    sent = [json.loads(line) for line in shown["messages"][1]["content"].splitlines()]
    assert sent == [{"x": f"{FEATURES[row, 0]:.4f}", "kind": "ant"} for row in (0, 4)]
    stand_in.script = [completion("Let me think.\nThey are ants.")]
    assert "not a short name" in name(agree=agree).json()["detail"]
