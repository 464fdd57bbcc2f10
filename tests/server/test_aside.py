"""Rows set aside as junk."""

import pytest

from tests.server.test_team import Person

pytestmark = pytest.mark.sql


@pytest.fixture
def ann(server, three_blobs):
    person = Person(server.api, server.start_session(three_blobs), "ann")
    person.do("POST", "/answers", answers=[{"row": row, "label": str(row % 3)} for row in range(6)])
    return person


def test_junk_has_no_label_and_teaches_nothing_until_it_is_back(server, ann):
    before = ann.do("GET", "")["class_counts"]
    assert ann.do("POST", "/aside", rows=[2, 5, 9])["action_id"]
    assert ann.do("PUT", "/aside/9")["action_id"] is None
    counts = ann.do("GET", "")["class_counts"]
    assert (counts["2"], sum(counts.values())) == (0, 297)
    lines = server.export(ann.do("GET", "")["id"])
    assert [int(line["land_row"]) for line in lines if not line["land_label"]] == [2, 5, 9]
    assert ann.do("GET", "/aside") == {"total": 3, "rows": [2, 5, 9]}
    assert [ann.do("GET", f"/labels{query}")["total"] for query in ("", "?source=aside")] == [297, 3]
    assert ann.label_of(9) is None
    ann.do("POST", "/aside", rows=[2, 5, 9], aside=False)
    assert ann.do("GET", "")["class_counts"] == before
    ann.do("POST", "/undo")
    assert ann.do("GET", "/aside")["total"] == 3


def test_an_answer_brings_a_row_back_even_if_it_repeats_an_earlier_one(ann):
    ann.do("PUT", "/aside/1")
    assert ann.do("PUT", "/answers/1", label="1")["replaced"][0]["label"] is None
    assert (ann.label_of(1), ann.do("GET", "/aside")["total"]) == ("1", 0)
    ann.do("POST", "/undo")
    assert ann.do("GET", "/history?row=1")["entries"][1]["status"] == "stands"


@pytest.mark.parametrize("options", [{}, {"strategy": "land"}, {"strategy": "random"}, {"find": "1"}])
def test_junk_is_never_asked_about(server, three_blobs, options):
    ann = Person(server.api, server.start_session(three_blobs, **options))
    kept = {*range(100, 104)} - {ann.next()[0]}
    ann.do("POST", "/aside", rows=sorted({*range(300)} - kept))
    while question := ann.next():
        kept.remove(question[0])
        ann.answer(question[0], str(question[0] % 3))
    assert not kept
    if "find" in options:
        assert ann.do("GET", "/recall")["can_stop"]


def test_junk_counts_in_no_audit_share_or_certificate(ann):
    ann.do("POST", "/aside", rows=list(range(30, 300, 3)))
    assert ann.do("POST", "/audits", size=70)["population"] == 204
    met = ann.next()[0]
    ann.do("PUT", f"/aside/{met}")
    for _ in range(69):
        row = ann.next()[0]
        ann.answer(row, str(row % 3))
    audit = ann.do("GET", "/audits/1")
    assert (audit["status"], audit["answered"], audit["skipped"]) == ("complete", 69, 1)
    ann.do("POST", "/aside", rows=list(range(151, 300, 3)))
    kept = {*range(300)} - {*ann.do("GET", "/aside?limit=300")["rows"]}
    for found in ann.do("GET", "/shares")["classes"]:
        share = sum(str(row % 3) == found["name"] for row in kept) / len(kept)
        assert found["share"] == pytest.approx(share, abs=0.01)
        assert found["interval"][0] <= share <= found["interval"][1]
    assert set() < {*ann.do("GET", "/certified?accuracy=0.7")["rows"]} <= kept


def test_a_bad_row_sets_none_aside(ann):
    assert ann.send("POST", "/aside", rows=[7, 300]).status_code == 404
    assert ann.send("POST", "/aside", rows=[]).status_code == 422
    assert ann.do("GET", "/aside")["total"] == 0
