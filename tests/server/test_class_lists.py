"""Lists of classes, a row's likeliest classes, and advice that minds the classes."""

import pytest

from tests.server.test_trust import ANN, BO, Labelling

pytestmark = pytest.mark.sql


def add(labelling, *listed):
    classes = [{"name": each} if isinstance(each, str) else each for each in listed]
    return labelling.call("POST", "classes/batch", json={"classes": classes})


def described(labelling):
    return {each["name"]: each["description"] for each in labelling.get("classes")}


def test_a_list_is_one_change_and_safe_to_repeat(server, three_blobs):
    s = Labelling(server, three_blobs, classes=["café", "old"], descriptions={"café": "hot"})
    cafe, old = (each["id"] for each in s.get("classes"))
    s.call("PUT", f"classes/{old}/merge", json={"into": cafe}).raise_for_status()
    version = s.get("version")["version"]
    listed = [{"name": " tea ", "description": "green"}, {"name": "cafe\u0301", "description": "x"}, "old"]
    added = add(s, *listed, "milk", "tea").json()["added"]
    assert [(each["name"], each["position"]) for each in added] == [("tea", 2), ("milk", 3)]
    assert add(s, *listed).json() == {"added": []}
    assert described(s) == {"café": "hot", "tea": "green", "milk": ""}
    assert s.get("version")["version"] == version + 1


@pytest.mark.parametrize("bad", ["x" * 201, " ", {"name": "b", "description": "x" * 2001}])
def test_one_bad_class_refuses_the_whole_list(server, three_blobs, bad):
    s = Labelling(server, three_blobs)
    reply = add(s, "a", bad)
    assert (reply.status_code, described(s)) == (422, {})
    assert "class 2 of the list" in reply.json()["detail"]


def test_a_list_cannot_pass_the_limit_on_classes(server, three_blobs):
    s = Labelling(server, three_blobs, classes=["first"])
    assert [add(s, *map(str, range(count))).status_code for count in (0, 2001, 2000)] == [422, 422, 413]
    assert described(s) == {"first": ""}


def test_a_description_needs_its_class(server, three_blobs):
    body = {"dataset_id": three_blobs["id"], "classes": ["cat"], "descriptions": {"cta": "purrs"}}
    assert "“cta” has a description" in server.api.post("/sessions", json=body).json()["detail"]


def test_the_likeliest_classes_start_with_the_label_and_keep_answers_blind(server, three_blobs):
    s = Labelling(server, three_blobs, overlap=1)
    assert s.get("labels/9")["likeliest"] == []
    for row in range(3):
        s.answer(row, **ANN)
    found = s.get("labels/9?likeliest=2")
    first, second = found["likeliest"]
    assert (first["label"], first["probability"]) == ("0", pytest.approx(found["confidence"]))
    assert second["label"] != "0"
    assert first["probability"] + second["probability"] <= 1.001

    row = s.next(**BO)
    own, blind = (s.call("GET", f"labels/{row}", **who).json()["likeliest"] for who in (ANN, BO))
    assert (own[0]["label"], blind) == (str(row), [])
    s.audit(5)
    assert s.get(f"labels/{s.next()}")["likeliest"] == []


def test_the_advice_is_to_go_on_while_a_class_is_missed(server, three_blobs):
    s = Labelling(server, three_blobs)

    def advice():
        found = s.get("stability")
        return found["verdict"], found["reason"]

    s.post("answers", json={"answers": [{"row": row, "label": "0"} for row in range(25)]})
    assert advice() == ("go_on", "one_class")
    s.post("undo")
    s.post("answers", json={"answers": [{"row": row, "label": str(row % 3)} for row in range(60)]})
    assert advice() == ("settled", None)
    add(s, "x", "y")
    assert advice() == ("go_on", "unanswered_classes")
