"""Listing labels, answering in bulk, and the history."""

import numpy as np
import pytest

from app.services.review.rows import ranked_slice
from tests.harness import wait_until
from tests.server.test_trust import ANN, BO, Labelling

pytestmark = pytest.mark.sql


@pytest.fixture
def review(server, three_blobs):
    labelling = Labelling(server, three_blobs)
    for row in range(3):
        labelling.answer(row)
    return labelling


def rows(review, query=""):
    return [found["row"] for found in review.get(f"labels?limit=1000&{query}")["rows"]]


def bulk(review, labels, reaffirm=False, **request):
    answers = [{"row": row, "label": label} for row, label in labels]
    return review.call("POST", "answers", json={"answers": answers, "reaffirm": reaffirm}, **request)


def test_every_slice_agrees_with_a_full_sort():
    values = np.random.default_rng(0).choice([np.nan, 0.1, 0.2, 0.5, 1], 40)
    order = np.argsort(np.nan_to_num(values, nan=-1), kind="stable").tolist()
    for offset in range(43):
        for limit in (1, 7, 50):
            assert ranked_slice(values, offset, limit).tolist() == order[offset : offset + limit]


def test_filters_and_pages_agree_with_the_export(server, review):
    review.call("PUT", "skips/7")
    found, exported = review.get("labels?limit=1000")["rows"], server.export(review.id)
    assert {f["row"]: f["label"] for f in found} == {n: line["land_label"] for n, line in enumerate(exported)}
    confidence = [f["confidence"] for f in found]
    assert confidence == sorted(confidence)
    assert review.get("labels?offset=120&limit=9") == {"total": 300, "withheld": 0, "rows": found[120:129]}
    assert (rows(review, "source=answered"), rows(review, "source=skipped")) == ([0, 1, 2], [7])
    low, high, one = confidence[20], confidence[200], review.get("classes")[1]["id"]
    assert rows(review, f"class_id={one}&source=propagated&min_confidence={low}&max_confidence={high}") == [
        f["row"] for f in found if f["row"] % 3 == 1 and f["row"] > 2 and low <= f["confidence"] <= high
    ]
    assert rows(review, f"class_id={review.post('classes', json={'name': 'unused'})['id']}") == []


def test_two_halves_of_the_map_share_out_the_rows(server, three_blobs, review):
    left, right = "region=-1,-1,0.5,-1,0.5,2,-1,2", "region=2,-1,0.5,-1,0.5,2,2,2"
    points = f"{server.url}/fragments/datasets/{three_blobs['id']}/map/points?fine=true"
    wait_until(lambda: server.api.get(points).raise_for_status().status_code == 200)
    assert 0 < len(rows(review, left)) < 300
    assert sorted(rows(review, left) + rows(review, right)) == list(range(300))


@pytest.mark.parametrize(
    "query",
    ["region=0,0,1", "region=a,b", "region=0,0,1,1", "region=0,0,1,1,nan,0", "limit=1001", "source=x"],
)
def test_a_bad_filter_is_refused(review, query):
    assert review.call("GET", f"labels?{query}").status_code == 422


def test_no_filter_finds_a_row_that_an_audit_is_waiting_for(review):
    review.audit(20)
    assert review.get("labels")["withheld"] == 20
    assert len(rows(review)) == 280
    assert review.next() not in rows(review)


def test_several_answers_are_one_step_of_undo(server, review):
    before, labels = server.export(review.id), [(0, "1"), (10, "new"), (11, "2")]
    action = bulk(review, labels).json()
    assert [review.get(f"labels/{row}")["label"] for row, _ in labels] == ["1", "new", "2"]
    assert bulk(review, labels).json() == {"action_id": None}
    assert review.post("undo", json=action)["rows"] == [0, 10, 11]
    assert server.export(review.id) == before


@pytest.mark.parametrize(
    "labels", [[(5, "new"), (300, "0")], [(5, "new"), (6, " ")], [(5, "0"), (5, "1")], [], [(5, "0")] * 1001]
)
def test_a_refused_batch_leaves_no_trace(server, review, labels):
    before = server.session(review.id)
    assert bulk(review, labels).is_client_error
    assert server.session(review.id) == before


def test_a_review_overrules_a_later_annotator(review):
    review.answer(5, "2", **ANN)
    review.answer(5, "0", **BO)
    bulk(review, [(5, "2")], **ANN)
    assert review.get("labels/5")["label"] == "2"


def test_an_answer_is_reaffirmed_once(review):
    assert [bulk(review, [(0, "0")], True).json()["action_id"] is None for _ in range(2)] == [False, True]


def test_any_entry_of_the_history_can_be_taken_back_and_that_undone(review):
    def story():
        entries = review.get("history?row=5")["entries"]
        return [(e["label"], e["annotator"], e["status"], e["taken_back_by"]) for e in entries]

    review.call("PUT", "skips/5")
    review.answer(5, "2", **ANN)
    review.answer(5, "0", **BO)
    before = [("0", "bo", "stands", None), ("2", "ann", "replaced", None), (None, "", "replaced", None)]
    assert story() == before
    path = f"history/{review.get('history?limit=1')['entries'][0]['id']}"
    action = review.call("DELETE", path, **ANN).json()
    assert review.call("DELETE", path, **ANN).json() == {"action_id": None}
    assert story()[:2] == [("0", "bo", "taken_back", "ann"), ("2", "ann", "stands", None)]
    review.post("undo", json=action, **ANN)
    assert story() == before
    assert review.call("DELETE", "history/0").status_code == 404
