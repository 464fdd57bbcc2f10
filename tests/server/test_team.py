"""Leases, second questions, agreement, rulings, and what annotators may do to each other's work."""

import re
import time

import pytest

from app.session.state import in_overlap
from tests.harness import Server, blobs, npy
from tests.server.test_access import invited, join

pytestmark = pytest.mark.sql


class Person:
    def __init__(self, client, session, name=None):
        self.client, self.path = client, f"{client.base_url.join('/api/v1')}/sessions/{session}"
        self.headers = {"X-Annotator": name} if name else {}

    def send(self, method, path, **body):
        return self.client.request(method, self.path + path, json=body or None, headers=self.headers)

    def do(self, method, path, **body):
        reply = self.send(method, path, **body).raise_for_status()
        return reply.json() if reply.content else None

    def next(self):
        question = self.do("POST", "/next")
        return question and (question["row"], question["second"])

    def answer(self, row, label):
        return self.do("PUT", f"/answers/{row}", label=label)["action_id"]

    def label_of(self, row):
        return self.do("GET", f"/labels/{row}")["label"]


@pytest.fixture
def team(server, three_blobs):
    def start(**body):
        session = server.start_session(three_blobs, **body)
        return [Person(server.api, session, name) for name in ("ann", "bob", "cat")]

    return start


@pytest.mark.parametrize("strategy", ["adaptive", "land"])
def test_questions_held_at_once_come_from_different_groups(team, strategy):
    assert {person.next()[0] % 3 for person in team(strategy=strategy)} == {0, 1, 2}


def test_the_overlap_is_its_share_of_the_rows():
    chosen = [{row for row in range(1000) if in_overlap(row, share)} for share in (0, 0.1, 0.5, 1)]
    assert [len(rows) for rows in chosen] == pytest.approx([0, 100, 500, 1000], abs=3)
    assert chosen[1] < chosen[2]


def test_a_lone_annotator_goes_on_and_a_second_gets_the_share(team):
    ann, bob, cat = team(overlap=0.5, budget=10)
    first, again = [], []
    while question := ann.next():
        first.append(question[0])
        ann.answer(question[0], "a")
    while question := bob.next():
        again.append(question)
        bob.answer(question[0], "a")
    assert len(set(first)) == 10
    assert again == [(row, True) for row in first if in_overlap(row, 0.5)] != []
    assert cat.next() is None


def test_a_second_question_is_held_and_a_skip_hands_it_on(team):
    ann, bob, cat = team(overlap=1, budget=1)
    ann.answer(7, "a")
    assert (bob.next(), bob.next(), cat.next()) == ((7, True), (7, True), None)
    bob.do("PUT", "/skips/7")
    assert (bob.next(), cat.next(), ann.label_of(7)) == (None, (7, True), "a")
    ann.do("POST", "/undo")
    bob.do("POST", "/undo")
    assert bob.next() == (7, False)


def test_undo_takes_back_ones_own_and_asks_again(team):
    ann, bob, _ = team(overlap=1)
    ann.answer(7, "a")
    assert bob.next() == (7, True)
    ann.do("POST", "/undo")
    assert ann.next() == (7, False)
    ann.answer(7, "a")
    bob.answer(7, "b")
    assert ann.do("POST", "/undo") == {"rows": [7]}
    assert (ann.label_of(7), ann.next()) == ("b", (7, True))


def test_agreement_and_conflicts(team):
    ann, bob, _ = team()
    assert ann.do("GET", "/agreement")["alpha"] is None
    ann.answer(0, "slip")
    for row, (one, other) in enumerate(["aa", "bb", "ab"]):
        ann.answer(row, one)
        bob.answer(row, other)
    ann.answer(3, "a")
    assert ann.answer(2, "a") is None
    counts = {"shared": 3, "agreed": 2, "unsettled": 1, "awaiting_second": 0}
    assert ann.do("GET", "/agreement") == {"alpha": pytest.approx(4 / 9), **counts}
    (conflict,) = ann.do("GET", "/conflicts")["conflicts"]
    assert (conflict["row"], conflict["label"], conflict["ruling"]) == (2, "b", None)
    assert [(one["annotator"], one["label"]) for one in conflict["answers"]] == [("ann", "a"), ("bob", "b")]
    assert [(one["annotator"], one["answers"]) for one in ann.do("GET", "/annotators")] == [
        ("ann", 4),
        ("bob", 3),
    ]


def test_a_ruling_wins_before_and_after_and_can_be_taken_back(team):
    ann, bob, cat = team(budget=1)
    assert cat.send("PUT", "/rulings/5", label="a").status_code == 409
    ann.answer(5, "a")
    bob.answer(5, "b")
    version = cat.do("GET", "/version")["version"]
    assert [cat.do("PUT", "/rulings/5", label="a")["action_id"] for _ in "12"] == [version + 1, None]
    assert bob.answer(5, "c") is not None
    assert bob.send("POST", "/answers", answers=[{"row": 5, "label": "b"}]).status_code == 409
    assert (ann.label_of(5), ann.next(), ann.do("GET", "/conflicts")["total"]) == ("a", None, 0)
    (settled,) = ann.do("GET", "/conflicts?settled=true")["conflicts"]
    assert [one["label"] for one in (*settled["answers"], settled["ruling"])] == ["a", "c", "a"]
    assert [e["kind"] for e in ann.do("GET", "/history")["entries"] if e["status"] == "stands"] == ["ruling"]
    cat.answer(5, "b")
    assert ann.label_of(5) == "b"
    cat.do("DELETE", "/rulings/5")
    assert ann.label_of(5) == "c"
    labels = []
    for _ in range(3):
        cat.do("POST", "/undo")
        labels.append(ann.label_of(5))
    assert labels == ["b", "a", "c"]


@pytest.mark.parametrize("overlap", [-0.1, 1.5, None, "half"])
def test_an_overlap_is_a_share(team, overlap):
    ann = team(overlap=0.25)[0]
    assert ann.send("PATCH", "", overlap=overlap).status_code == 422
    assert ann.do("PATCH", "", budget=3)["overlap"] == 0.25


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A server with login and leases that expire at once: its administrator and two annotators."""
    with Server(tmp_path_factory.mktemp("lab"), "--require-login", LAND_LEASE_SECONDS=0.01) as server:
        link = re.search(r"/join/\S+", server.process.stdout.readline()).group()
        server.api = join(server, link, "Admin")
        server.api.base_url = f"{server.url}/api/v1"
        session = server.start_session(server.upload("blobs.npy", npy(blobs()[0])), strategy="land")
        clients = server.api, invited(server, "ann", session), invited(server, "bob", session)
        yield [Person(client, session) for client in clients]


def test_an_expired_lease_goes_to_another_and_a_late_answer_is_kept(lab):
    admin, ann, bob = lab
    row = ann.next()[0]
    time.sleep(0.02)
    assert ann.next()[0] == row  # nobody else wanted it
    time.sleep(0.02)
    assert bob.next()[0] == row
    bob.answer(row, "b")
    assert ann.next()[0] != row
    ann.answer(row, "a")
    entries = admin.do("GET", f"/history?row={row}")["entries"]
    assert [(entry["annotator"], entry["label"]) for entry in entries] == [("ann", "a"), ("bob", "b")]


def test_only_an_administrator_takes_back_the_work_of_another(lab):
    admin, ann, bob = lab
    ann.do("PUT", "/skips/201")
    ann.answer(200, "a")
    entry = f"/history/{ann.do('GET', '/history?row=200')['entries'][0]['id']}"
    refused = [("DELETE", entry), ("DELETE", "/skips/201"), ("DELETE", "/rulings/200")]
    assert [bob.send(*request).status_code for request in refused] == [403] * 3
    page = ann.path.replace("/api/v1", "/fragments") + "/explore?view=history"
    button = f'data-take-back="{entry.removeprefix("/")}"'
    assert [button in person.client.get(page).text for person in lab] == [True, True, False]
    assert admin.do("DELETE", entry)["action_id"] is not None


def test_an_annotators_pages_lead_nowhere_forbidden(lab):
    _, ann, bob = lab
    ann.answer(100, "a")
    bob.answer(100, "b")
    session = ann.path.replace("/api/v1", "")
    tabs = ("", "/explore", "/team")
    pages = [ann.client.get(path).raise_for_status().text for path in ("/", *(session + tab for tab in tabs))]
    links = set(re.findall(r'(?:href|hx-get|src|-url)="(/[^"?]*)', "".join(pages)))
    assert len(links) > 20
    assert [link for link in links if ann.client.get(link).status_code == 403] == []
    assert not any("data-class=" in button for button in re.findall("<button[^>]*>", pages[3]))
