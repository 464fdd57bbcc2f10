"""Class names that look the same, equal rows with different labels, and answers that replace others."""

from types import SimpleNamespace

import pytest

from app.errors import Invalid
from app.session.change import Change
from app.session.class_names import looks
from tests.server.test_team import Person


def test_names_that_look_alike_are_one_class_and_invisible_ones_are_refused(server, three_blobs):
    ann = Person(server.api, server.start_session(three_blobs))
    names = ["\ufeffa cat\u3000", "a cat\u200b", "a\xa0cat", "a  c\xadat", "a\u200d cat\ufe0f", "\u202aa cat"]
    for row, name in enumerate(names):
        ann.answer(row, name)
    for name in ("\u200b", "\u3164", "\u200d\u3000\u200d", "\u2800", "\ufe0f"):
        assert ann.send("PUT", "/answers/9", label=name).status_code == 422
    assert ann.send("POST", "/classes", name="a\u2009cat").status_code == 409
    assert list(ann.do("GET", "")["class_counts"]) == ["a cat"]


@pytest.mark.parametrize(
    "pair", [("می\u200cرود", "میرود"), ("👩\u200d🔬", "👩🔬"), ("x²", "x2"), ("a b", "ab")]
)
def test_names_that_look_different_stay_apart(pair):
    assert looks(pair[0]) != looks(pair[1])


def test_stored_classes_keep_their_names():
    stored = {at: SimpleNamespace(name=name) for at, name in enumerate(["cat", "cat\u200b", "\u200b"])}
    change = Change(None, SimpleNamespace(classes=stored, merged={}), "")
    assert all(change.class_named(known.name) is known for known in stored.values())
    with pytest.raises(Invalid):
        change.class_named("\u2060")


def test_equal_rows_with_different_labels_are_suspicious_and_their_copy_is_in_doubt(server):
    lines = [f"{row % 3 * 50 + row / 90},{row % 7 / 7},{'abc'[row % 3] * (row < 3)}" for row in range(60)]
    table = "\n".join(["x,y,label", *lines, "0.5,0.5,a", "0.5,0.5,b", "0.5,0.5,"])
    ann = Person(server.api, server.start_session(server.upload("t.csv", table), labels_from="label"))
    assert {(s["row"], s["suggested"]) for s in ann.do("GET", "/suspects")} >= {(60, "b"), (61, "a")}
    assert ann.do("GET", "/labels/62")["confidence"] == 0.5
    reply = ann.do("PUT", "/answers/61", label="a")
    assert [(old["label"], old["annotator"]) for old in reply["replaced"]] == [("b", "(imported)")]
    assert ann.do("GET", "/suspects") == []
    assert ann.do("GET", "/labels/62")["confidence"] == 1
