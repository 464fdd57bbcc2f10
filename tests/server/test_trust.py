"""Audits, stability, suspicious answers and single labels, through a real server."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.settings import ServerSettings
from app.wiring import build_services
from land_core import Learner
from tests.harness import Server, blobs, npy, wait_until

pytestmark = pytest.mark.sql

TRUTH = blobs()[1]
ANN, BO = {"headers": {"X-Annotator": "ann"}}, {"headers": {"X-Annotator": "bo"}}


class Labelling:
    def __init__(self, server, dataset, **settings):
        self.server, self.id = server, server.start_session(dataset, **settings)

    def call(self, method, path, **request):
        return self.server.api.request(method, f"/sessions/{self.id}/{path}", **request)

    def get(self, path):
        return self.call("GET", path).raise_for_status().json()

    def post(self, path, **request):
        return self.call("POST", path, **request).raise_for_status().json()

    def audit(self, size):
        return self.post("audits", json={"size": size})

    def label(self, count):
        return self.server.label(self.id, TRUTH, count)

    def answer(self, row, label=None, **request):
        self.server.answer(self.id, row, TRUTH[row] if label is None else label, **request)

    def next(self, **request):
        return self.server.next_row(self.id, **request)


def all_zero(server, dataset, budget=1):
    """One answer, so that exactly the rows of group 0 are right."""
    labelling = Labelling(server, dataset, budget=budget)
    labelling.answer(0)
    return labelling


@pytest.fixture
def s(server, three_blobs):
    return all_zero(server, three_blobs)


def right(rows):
    return sum(row % 3 == 0 for row in rows)


def test_an_audit_judges_the_labels_at_its_start_and_teaches(server, s):
    assert s.next() is None
    assert s.audit(40)["population"] == 299
    question = s.post("next")
    assert question["audit"] and s.post("next") == question
    hidden = s.get(f"labels/{question['row']}")
    assert (hidden["label"], hidden["confidence"], hidden["withheld"]) == (None, None, True)
    rows = s.label(39)
    assert [s.get("audits/1")[key] for key in ("answered", "correct", "estimate")] == [39, None, None]
    rows += s.label(1)
    report = s.get("audits/1")
    assert (report["status"], report["correct"], report["not_blind"]) == ("complete", right(rows), 0)
    low, high = report["estimate"]["interval"]
    assert low < report["estimate"]["accuracy"] == right(rows) / 40 < high
    assert s.next() is None
    assert server.session(s.id)["class_counts"] == {"0": 100, "1": 100, "2": 100}

    s.audit(5)
    assert not set(s.label(5)) & {0, *rows}
    s.answer(rows[0], "changed")
    second, first = s.get("audits")
    assert (second["population"], second["correct"]) == (259, 5)
    assert {name for name in report if first[name] != report[name]} <= {"claim", "changed", "blind"}
    server.api.patch(f"/sessions/{s.id}", json={"budget": 2}).raise_for_status()
    assert s.post("next")["audit"] is False


def test_undo_and_corrections_count_while_it_is_open(s):
    s.audit(3)
    first, second = s.label(2)
    s.post("undo")
    assert (s.post("next"), s.get("audits/1")["answered"]) == (
        {"row": second, "audit": True, "second": False},
        1,
    )
    s.answer(first, "wrong")
    s.answer(second, 0)
    last = s.next()
    s.answer(last, 0)
    assert s.get("audits/1")["correct"] == 2
    s.post("undo")
    assert (s.get("audits/1")["status"], s.next()) == ("open", last)
    s.answer(last, "wrong")
    assert [s.get("audits/1")[key] for key in ("correct", "not_blind")] == [1, 0]


def test_skips_widen_the_interval_for_all_rows(s):
    s.audit(12)
    for _ in range(10):
        s.answer(s.next(), 0)
    for _ in range(2):
        s.call("PUT", f"skips/{s.next()}").raise_for_status()
    report = s.get("audits/1")
    estimate = report["estimate"]
    assert (report["status"], report["skipped"], estimate["accuracy"]) == ("complete", 2, 1)
    assert estimate["interval_all_rows"][0] < estimate["interval"][0]


def test_stopping_early_counts_no_row_that_the_user_chose(s):
    s.audit(5000)
    rows = s.label(4)
    fifth = s.next()
    chosen = [row for row in range(1, 300) if row not in (*rows, fifth)][:10]
    for row in chosen:
        s.answer(row)
    s.post("undo")
    assert s.next() == fifth
    report = s.post("audits/1/end")
    assert [report[key] for key in ("status", "size", "answered", "skipped")] == ["stopped", 299, 4, 0]
    assert s.next() is None
    s.post("undo")
    assert s.post("audits/1/end") == report


def test_an_ordinary_answer_counts_in_its_turn(s):
    s.audit(2)
    s.answer(s.next(**ANN), **BO)
    s.label(1)
    assert [s.get("audits/1")[key] for key in ("status", "answered", "not_blind")] == ["complete", 2, 1]


def test_annotators_get_different_rows_and_an_abandoned_one_is_skipped(server, three_blobs):
    s = all_zero(server, three_blobs, budget=None)
    assert s.post("next", **ANN)["audit"] is False
    s.audit(2)
    asked = [s.post("next", **who) for who in (ANN, BO, {})]
    assert [question["audit"] for question in asked] == [True, True, False]
    assert len({question["row"] for question in asked}) == 3
    s.answer(asked[1]["row"], **BO)
    report = s.post("audits/1/end")
    assert (report["answered"], report["skipped"]) == (1, 1)


def test_an_audit_outlasts_a_crash_and_preparing_again(tmp_path):
    with Server(tmp_path) as server:
        dataset = server.upload("blobs.npy", npy(blobs()[0]))
        s = all_zero(server, dataset)
        s.audit(20)
        rows, waiting = s.label(10), s.next()
        server.stop(kill=True)
        server.start()
        server.settled(server.api.post(f"/datasets/{dataset['id']}/prepare").raise_for_status().json())
        assert s.post("next") == {"row": waiting, "audit": True, "second": False}
        rows += s.label(10)
        assert s.get("audits/1")["correct"] == right(rows)


def test_refusals(server, three_blobs):
    s = Labelling(server, three_blobs)
    assert s.call("POST", "audits").status_code == 409
    s.answer(0)
    assert {s.call("POST", "audits", json={"size": size}).status_code for size in (0, 5001, "3")} == {422}
    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(lambda _: s.call("POST", "audits").status_code, "abc")) == [201, 409, 409]
    assert s.post("audits/1/end")["estimate"] is None
    for path in ("audits/2", f"audits/{10**30}", "labels/300", "labels/-1"):
        assert s.call("GET", path).status_code == 404
    assert server.api.delete(f"/sessions/{s.id}").status_code == 204
    assert {s.call("GET", path).status_code for path in ("audits", "stability", "suspects")} == {404}


def test_one_label_agrees_with_the_export(server, three_blobs):
    s = Labelling(server, three_blobs)
    assert [s.get("labels/7")[key] for key in ("label", "source", "confidence")] == [None] * 3
    asked = s.label(5)
    records = server.export(s.id)
    for row in (asked[0], 7, 299):
        found, record = s.get(f"labels/{row}"), records[row]
        assert (found["label"], found["source"]) == (record["land_label"], record["land_source"])
        assert found["confidence"] == pytest.approx(float(record["land_confidence"]), abs=1e-4)


def test_labels_settle_and_a_wrong_answer_is_suspected(server, three_blobs):
    s = Labelling(server, three_blobs)
    fresh = s.get("stability")
    assert [fresh[key] for key in ("changed", "verdict", "reason", "curve")] == [
        None,
        "go_on",
        "few_answers",
        [],
    ]
    asked = s.label(50)
    settled = s.get("stability")
    assert (settled["changed"], settled["verdict"], s.get("suspects")) == (0, "settled", [])
    row = next(row for row in range(0, 300, 3) if row not in asked)
    s.answer(row, 1, **ANN)
    worst = s.get("suspects")[0]
    assert [worst[key] for key in ("row", "label", "suggested", "annotator")] == [row, "1", "0", "ann"]
    assert s.get("stability")["changed"] > 0
    s.post("undo", **ANN)
    assert s.get("stability") == settled


def test_a_slow_prediction_is_shared_and_holds_up_no_question(server, three_blobs, monkeypatch):
    session = all_zero(server, three_blobs, budget=None).id
    url = server.environment.get("LAND_DATABASE_URL")
    services = build_services(ServerSettings(data_dir=server.data_dir, database_url=url))
    release, calls, predict = threading.Event(), [], Learner.predict

    def held_up(learner, rows=None):
        calls.append(learner)
        release.wait()
        return predict(learner, rows)

    monkeypatch.setattr(Learner, "predict", held_up)
    with ThreadPoolExecutor(4) as pool:
        try:
            readers = [pool.submit(services.sessions.labels, session) for _ in range(3)]
            wait_until(lambda: calls)
            assert pool.submit(services.questions.next, session, "ann").result(60) is not None
        finally:
            release.set()
    assert len({id(reader.result().prediction) for reader in readers}) == len(calls) == 1
    services.database.engine.dispose()
