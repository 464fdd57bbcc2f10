"""Managing classes, and what a merge does to everything else."""

import pytest

from tests.server.test_trust import Labelling

pytestmark = pytest.mark.sql


class Classes(Labelling):
    def by_name(self):
        return {known["name"]: known for known in self.get("classes")}

    def path(self, name):
        return f"classes/{self.by_name()[name]['id']}"

    def merge(self, name, into):
        """Returns the path that takes it back."""
        path = f"{self.path(name)}/merge"
        self.call("PUT", path, json={"into": self.by_name()[into]["id"]}).raise_for_status()
        return path

    def edit(self, known, **changes):
        return self.call("PATCH", self.path(known), json=changes)

    def looks(self):
        return {name: (known["position"], known["colour"]) for name, known in self.by_name().items()}

    def exported(self):
        return [line["land_label"] for line in self.server.export(self.id)]


@pytest.fixture
def abc(server, three_blobs):
    classes = Classes(server, three_blobs)
    for row, name in enumerate("abc"):
        classes.answer(row, name)
    return classes


def test_an_edit_changes_only_what_it_names(abc):
    before = abc.by_name()
    abc.edit("a", name=" <i>α</i> ", colour="#ABCDEF", description="First").raise_for_status()
    changed = before.pop("a") | {"name": "<i>α</i>", "colour": "#abcdef", "description": "First"}
    assert abc.by_name() == before | {"<i>α</i>": changed}
    assert abc.exported() == ["<i>α</i>", "b", "c"] * 100
    abc.call("PUT", "answers/3", json={"class_id": changed["id"]}).raise_for_status()
    assert abc.by_name()["<i>α</i>"]["answers"] == 2


@pytest.mark.parametrize(
    ("changes", "status", "cause"),
    [
        ({"name": "b "}, 409, "merge the two"),
        ({"name": " "}, 422, "empty"),
        ({"name": "fine", "colour": "red"}, 422, "hexadecimal"),
        ({"description": "x" * 2001}, 422, "2,000"),
        ({"position": -1}, 422, "position"),
    ],
)
def test_a_refused_edit_changes_nothing(abc, changes, status, cause):
    before, reply = abc.by_name(), abc.edit("a", **changes)
    assert (reply.status_code, abc.by_name()) == (status, before)
    assert cause in reply.json()["detail"]


def test_moving_to_a_taken_key_swaps_and_colours_stay_distinct(abc):
    abc.edit("c", position=0)
    abc.edit("b", position=7)
    assert abc.post("classes", json={"name": "d", "description": "New"})["description"] == "New"
    assert {name: look[0] for name, look in abc.looks().items()} == {"c": 0, "d": 1, "a": 2, "b": 7}
    assert len({look[1] for look in abc.looks().values()}) == 4
    assert abc.call("POST", "classes", json={"name": "d"}).status_code == 409


def test_a_merge_moves_no_other_class_and_can_be_taken_back(abc):
    before = abc.looks()
    merge = abc.merge("a", "c")
    assert abc.looks() == {name: before[name] for name in "bc"}
    assert abc.exported() == ["c", "b", "c"] * 100
    assert [entry["label"] for entry in abc.get("history")["entries"]] == ["c", "b", "c"]
    abc.answer(3, "a")  # sent before the merge, and arriving after it
    assert abc.get("labels/3")["label"] == "c"
    assert abc.post("classes", json={"name": "d"})["position"] == 3
    abc.call("DELETE", merge).raise_for_status()
    assert {name: abc.looks()[name] for name in "abc"} == before
    assert abc.exported() == ["a", "b", "c"] * 100


def test_merges_chain_and_cannot_form_a_ring(abc):
    a, c = abc.by_name()["a"]["id"], abc.path("c")
    _, second = abc.merge("a", "b"), abc.merge("b", "c")
    assert [merged["name"] for merged in abc.by_name()["c"]["merged"]] == ["a", "b"]
    assert abc.call("PUT", f"{c}/merge", json={"into": a}).status_code == 409
    assert abc.call("PUT", f"{c}/merge", json={"into": abc.by_name()["c"]["id"]}).status_code == 422
    abc.call("DELETE", second)
    assert abc.exported() == ["b", "b", "c"] * 100


def test_unmerging_needs_the_name_but_not_the_key(abc):
    merge = abc.merge("a", "b")
    abc.edit("b", name="a", position=0).raise_for_status()
    assert abc.call("DELETE", merge).status_code == 409
    abc.edit("a", name="b")
    assert abc.call("DELETE", merge).json()["position"] == 1


def test_undo_after_a_merge_restores_an_answer_under_the_live_class(abc):
    abc.answer(0, "b")
    abc.merge("a", "c")
    assert abc.post("undo")["rows"] == [0]
    assert abc.get("labels/0")["label"] == "c"


@pytest.mark.parametrize("taken_back", [False, True])
def test_an_open_audit_follows_a_merge(abc, taken_back):
    abc.audit(30)
    for _ in range(10):
        abc.answer(row := abc.next(), "abc"[row % 3])
    merge = abc.merge("a", "b")
    abc.answer(row := abc.next(), "abc"[row % 3])
    if taken_back:
        abc.call("DELETE", merge)
    for _ in range(19):
        abc.answer(row := abc.next(), ("abc" if taken_back else "bbc")[row % 3])
    assert abc.get("audits/1")["correct"] == 30


def test_only_an_unused_class_is_deleted_and_no_undo_revives_it(abc):
    assert abc.call("DELETE", abc.path("a")).status_code == 409
    for row in (3, 4, 5):
        abc.answer(row, "typo")
    abc.post("undo")
    abc.answer(3, "a")
    abc.call("DELETE", "answers/4")
    typo = abc.by_name()["typo"]
    assert abc.call("DELETE", abc.path("typo")).status_code == 204
    assert abc.call("PUT", "answers/9", json={"class_id": typo["id"]}).status_code == 404
    assert [abc.post("undo")["rows"] for _ in range(2)] == [[4], [3]]
    assert abc.exported() == ["a", "b", "c"] * 100
    assert abc.get("history?row=5")["entries"][0]["label"] is None
    assert abc.post("classes", json={"name": "typo"})["position"] == typo["position"]


def test_another_sessions_class_is_out_of_reach(server, three_blobs, abc):
    other = Classes(server, three_blobs)
    assert other.call("PATCH", abc.path("a"), json={"name": "x"}).status_code == 404
    assert other.call("PUT", "answers/0", json={"class_id": abc.by_name()["a"]["id"]}).status_code == 404


def test_guidelines_are_kept_as_typed_up_to_a_limit(server, abc):
    server.api.patch(f"/sessions/{abc.id}", json={"guidelines": "\n<b>One</b>\nTwo"})
    assert server.api.patch(f"/sessions/{abc.id}", json={"guidelines": "x" * 20_001}).status_code == 422
    server.api.patch(f"/sessions/{abc.id}", json={"budget": 5})
    assert server.session(abc.id)["guidelines"] == "\n<b>One</b>\nTwo"


@pytest.mark.parametrize(
    ("listed", "answered", "keys"),
    [
        (["0", "1", "2"], [], {"0": 0, "1": 1, "2": 2}),
        (["-1", "0", "1"], [], {"-1": 2, "0": 0, "1": 1}),
        ([], ["7", "cat", "۳"], {"7": 7, "cat": 1, "۳": 3}),
        (["cat"], ["1"], {"cat": 1, "1": 2}),
    ],
)
def test_a_class_named_by_one_digit_gets_that_key_if_it_is_free(server, three_blobs, listed, answered, keys):
    session = server.start_session(three_blobs, classes=listed)
    for row, name in enumerate(answered):
        server.answer(session, row, name)
    found = server.api.get(f"/sessions/{session}/classes").json()
    assert {known["name"]: (known["position"] + 1) % 10 for known in found} == keys
    assert [known["name"] for known in found] == server.session(session)["classes"] == listed + answered
