"""What undo restores, and what an answer's reply says of rulings and disputes."""

import pytest

from tests.server.test_class_names import CONTENT, TOPICS
from tests.server.test_team import Person

pytestmark = pytest.mark.sql


@pytest.fixture(scope="module")
def texts(server):
    return server.upload("messages.csv", CONTENT, {"model": "none"})


@pytest.fixture
def people(server, three_blobs):
    session = server.start_session(three_blobs, classes=["a", "b"])
    return [Person(server.api, session, name) for name in ("ann", "bob", "cy")]


def classes(person):
    return person.do("GET", "")["classes"]


@pytest.mark.parametrize("way", ["answer", "screenful", "import"])
def test_undo_restores_the_labels_and_removes_the_class_that_it_made(server, texts, way):
    session = server.start_session(texts, classes=TOPICS)
    server.answer(session, 0, "weather")
    before, path = server.export(session), f"/sessions/{session}"
    if way == "answer":
        server.answer(session, 2, "tonight")
    elif way == "screenful":
        odd = [{"row": 2, "label": "tonight"}]
        server.api.post(f"{path}/batches", json={"label": "banking", "rows": [1], "odd": odd})
    else:
        server.api.post(f"{path}/imports", files={"file": ("fix.csv", "land_row,label\n2,tonight\n")})
    assert server.session(session)["classes"] == [*TOPICS, "tonight"]
    summary = server.api.post(f"{path}/undo", json={"report": True}).json()["summary"]
    undone = "2 rows: “banking” and “tonight”" if way == "screenful" else "row 2: “tonight”"
    assert summary == f"Undid {undone}. Removed the new class “tonight”."
    assert (server.session(session)["classes"], server.export(session)) == (TOPICS, before)
    assert server.api.post(f"{path}/undo").json() == {"rows": [0]}
    assert server.session(session)["classes"] == TOPICS


def test_a_new_class_stays_until_its_last_answer_is_undone(people):
    ann, bob, _ = people
    ann.answer(0, "new")
    bob.answer(1, "new")
    bob.do("DELETE", "/answers/1")
    ann.do("POST", "/undo")
    bob.do("POST", "/undo")
    assert bob.do("GET", "/labels/1")["label"] == "new"
    bob.do("POST", "/undo")
    assert classes(ann) == ["a", "b"]


@pytest.mark.parametrize("use", ["described", "sought", "merged into", "audited"])
def test_undo_keeps_a_class_that_has_been_put_to_use(people, use):
    ann, bob, _ = people
    bob.answer(1, "a")
    ann.answer(0, "new")
    _, b, new = (known["id"] for known in ann.do("GET", "/classes"))
    method, path, body = {
        "described": ("PATCH", f"/classes/{new}", {"description": "Kept"}),
        "sought": ("PATCH", "", {"find": "new"}),
        "merged into": ("PUT", f"/classes/{b}/merge", {"into": new}),
        "audited": ("POST", "/audits", {"size": 50}),
    }[use]
    ann.do(method, path, **body)
    assert ann.do("POST", "/undo")["rows"] == [0]
    assert "new" in classes(ann)


def test_names_lose_the_white_space_around_them(people):
    ann = people[0]
    for row, name in enumerate([" drink\n", "\tdrink\r\n", "drink\u2028", "\x85drink"]):
        ann.answer(row, name)
    assert ann.do("POST", "/classes", name="two\nlines\n")["name"] == "two\nlines"
    assert classes(ann) == ["a", "b", "drink", "two\nlines"]


@pytest.mark.parametrize("hidden_by", ["junk", "a ruling"])
def test_a_class_whose_answers_label_no_row_can_be_deleted(people, hidden_by):
    ann, bob, _ = people
    ann.answer(0, "b")
    path = f"/classes/{ann.do('GET', '/classes')[1]['id']}"
    assert ann.send("DELETE", f"{path}?take_back=true").status_code == 409
    bob.do("PUT", "/aside/0") if hidden_by == "junk" else bob.do("PUT", "/rulings/0", label="a")
    assert "take_back=true" in ann.send("DELETE", path).json()["detail"]
    assert ann.send("DELETE", f"{path}?take_back=true").status_code == 204
    bob.do("POST", "/undo")
    assert (classes(ann), ann.do("GET", "")["answered"]) == (["a"], 0)


def test_a_reply_names_rows_that_are_in_dispute_or_settled(people):
    ann, bob, cy = people

    def remarks(person, label):
        reply = person.do("PUT", "/answers/0", label=label)
        return {name: reply[name] for name in ("settled", "disputed") if name in reply}

    assert [remarks(ann, "a"), remarks(bob, "b"), remarks(cy, "a")] == [{}, {}, {"disputed": [0]}]
    cy.do("PUT", "/rulings/0", label="a")
    assert [remarks(bob, "b"), remarks(ann, "b"), remarks(ann, "a")] == [{"settled": [0]}] * 2 + [{}]
    assert remarks(cy, "b") == {}
