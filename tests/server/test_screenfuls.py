"""Lending, confirming and undoing screenfuls, and how the history tells of them."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness import blobs, npy

pytestmark = pytest.mark.sql

ANN, BOB = {"X-Annotator": "ann"}, {"X-Annotator": "bob"}


class Checker:
    def __init__(self, server, dataset, **body):
        self.server, self.id = server, server.start_session(dataset, **body)
        self.path = f"/sessions/{self.id}"
        self.answer({row: "abc"[row % 3] for row in range(6)})

    def post(self, route, body=None, headers=None):
        return self.server.api.post(f"{self.path}/{route}", json=body, headers=headers)

    def get(self, route, **query):
        return self.server.api.get(f"{self.path}/{route}", params=query).raise_for_status().json()

    def answer(self, labels):
        answers = [{"row": row, "label": label} for row, label in labels.items()]
        self.post("answers", {"answers": answers}).raise_for_status()

    def batch(self, headers=None, **body):
        reply = self.post("next-batch", {"size": 24} | body, headers).raise_for_status()
        return None if reply.status_code == 204 else reply.json()

    def settle(self, batch, odd=(), headers=None):
        rows = [row for row in batch["rows"] if row not in {one["row"] for one in odd}]
        body = {"label": batch["label"], "rows": rows, "odd": odd}
        return self.post("batches", body, headers).raise_for_status().json()

    @property
    def answers(self):
        return {
            line["row"]: line["label"] for line in self.get("labels", source="answered", limit=1000)["rows"]
        }


@pytest.fixture
def checker(server, three_blobs):
    return Checker(server, three_blobs)


def test_a_screenful_repeats_until_plain_answers_settle_it(checker):
    first = checker.batch()
    assert ["abc"[row % 3] for row in first["rows"]] == [first["label"]] * 24
    assert checker.batch() == first
    checker.answer(dict.fromkeys(first["rows"][:20], first["label"]))
    assert checker.batch()["rows"] == first["rows"][20:]
    seen = first["rows"][:20]
    while batch := checker.batch(size=100):
        checker.answer(dict.fromkeys(batch["rows"], batch["label"]))
        seen += batch["rows"]
    assert sorted(seen) == list(range(6, 300))


def test_odd_ones_are_corrected_or_asked_singly_and_all_is_one_step(checker, server):
    before, batch = checker.answers, checker.batch()
    plain, corrected, *rest = batch["rows"]
    odd = [{"row": plain}, {"row": corrected, "label": "new"}]
    assert checker.settle(batch, odd)["action_id"]
    assert checker.settle(batch, odd) == {"action_id": None, "kept": []}
    assert checker.answers == before | dict.fromkeys(rest, batch["label"]) | {corrected: "new"}
    assert server.next_row(checker.id) == plain
    assert checker.batch()["rows"] != batch["rows"]
    assert sorted(checker.post("undo").json()["rows"]) == sorted(batch["rows"])
    assert (checker.answers, checker.batch()) == (before, batch)


def test_screenfuls_pass_over_the_question_of_another(checker, server):
    asked = server.next_row(checker.id, headers=ANN)
    others = {row for name in "xyz" for row in checker.batch({"X-Annotator": name}, size=100)["rows"]}
    assert others == set(range(6, 300)) - {asked}


def test_screenfuls_pass_over_what_is_lent_skipped_odd_or_in_an_audit(checker, server):
    lent = checker.batch(BOB)["rows"]
    skipped, odd = [row for row in range(6, 300) if row not in lent][:2]
    server.api.put(f"{checker.path}/skips/{skipped}").raise_for_status()
    checker.post("batches", {"label": "a", "rows": [], "odd": [{"row": odd}]}).raise_for_status()
    checker.post("audits", {"size": 10}).raise_for_status()
    listed = {line["row"] for line in checker.get("labels", source="propagated", limit=1000)["rows"]}
    shown = []
    while batch := checker.batch(size=100):
        checker.settle(batch)
        shown += batch["rows"]
    assert len(listed) in (284, 285)  # the sample may hold the skipped row, which it does not wait for
    assert sorted(shown) == sorted(listed - {skipped, odd, *lent})


def test_people_who_ask_at_once_get_different_rows(checker, server):
    with ThreadPoolExecutor(3) as pool:
        batches = list(pool.map(lambda name: checker.batch({"X-Annotator": name}, size=90)["rows"], "xyz"))
    lent = {row for rows in batches for row in rows}
    assert len(lent) == 270
    assert server.next_row(checker.id, headers=ANN) not in lent


def test_a_glance_does_not_overrule_an_answer(checker, server):
    batch = checker.batch()
    server.answer(checker.id, row := batch["rows"][0], "other", headers=ANN)
    assert checker.settle(batch)["kept"] == [row]
    assert checker.answers[row] == "other"


def test_the_budget_and_a_ceiling_on_confidence_are_honoured(server, three_blobs):
    checker = Checker(server, three_blobs, budget=16)
    least_sure = checker.get("labels", limit=5)["rows"]
    assert checker.batch(max_confidence=least_sure[0]["confidence"] / 2) is None
    assert len(checker.batch()["rows"]) == 10
    narrowed = checker.batch(max_confidence=least_sure[-1]["confidence"])
    assert set(narrowed["rows"]) <= {line["row"] for line in least_sure}
    checker.settle(narrowed)
    checker.settle(checker.batch())
    assert (checker.batch(), len(checker.answers)) == (None, 16)
    assert server.api.post(f"/sessions/{server.start_session(three_blobs)}/next-batch").status_code == 204


@pytest.mark.parametrize(
    ("route", "body", "status"),
    [
        ("next-batch", {"size": 0}, 422),
        ("next-batch", {"size": 1001}, 422),
        ("next-batch", {"max_confidence": 2}, 422),
        ("batches", {"label": "a", "rows": []}, 422),
        ("batches", {"label": "a", "rows": [9], "odd": [{"row": 9}]}, 422),
        ("batches", {"label": "a", "rows": [9], "odd": [{"row": 8, "label": " "}]}, 422),
        ("batches", {"label": "new", "rows": [9, 300]}, 404),
        ("batches", {"class_id": 0, "rows": [9]}, 404),
    ],
)
def test_a_bad_request_changes_nothing(checker, route, body, status):
    before = checker.get("version")
    assert (checker.post(route, body).status_code, checker.get("version")) == (status, before)


def test_the_history_folds_a_screenful_and_takes_it_back_whole(checker, server):
    before, batch = checker.answers, checker.batch()
    action = checker.settle(batch, [{"row": (odd := batch["rows"][0])}])["action_id"]
    mark, glance = checker.get("history", limit=2)["entries"]
    assert (mark["kind"], mark["status"], glance["via"]) == ("odd", "stands", "grid")

    def lines(query=""):
        page = server.api.get(
            f"{server.url}/fragments{checker.path}/explore?view=history{query}"
        ).raise_for_status()
        return re.findall(r'class="review-row"[^>]*>([^<]+)', page.text)

    assert lines() == [f"Row {odd}", "23 rows", *(f"Row {row}" for row in range(5, -1, -1))]
    assert len(lines(f"&action={action}")) == 24
    server.api.delete(f"{checker.path}/history/{glance['id']}?together=true").raise_for_status()
    assert checker.answers == before
    server.answer(checker.id, odd, "b")
    log = {(line["kind"], line["via"], line["status"]) for line in server.export(checker.id, format="log")}
    assert log >= {("odd", "", "replaced"), ("answer", "grid", "taken_back")}


def test_a_painted_area_is_one_line_of_the_history_and_in_no_screenful(server):
    checker = Checker(server, server.upload("scene.npy", npy(blobs()[0].reshape(15, 20, 4))))
    outline = [[0, 5], [20, 5], [20, 15], [0, 15]]
    checker.post("paint", {"outline": outline, "label": "a"}).raise_for_status()
    page = server.api.get(f"{server.url}/fragments{checker.path}/explore?view=history").text
    assert (">200 pixels<" in page, "7 entries" in page) == (True, True)
    assert max(checker.batch(size=300)["rows"]) < 100
