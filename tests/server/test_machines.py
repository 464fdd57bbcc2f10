"""Programs as annotators."""

import random
from datetime import datetime

import pytest

from app.session.ledger import Entry, Ledger
from app.store.db.models import Kind, Via
from tests.server.test_team import Person


@pytest.fixture
def pair(server, three_blobs):
    session = server.start_session(three_blobs, overlap=1.0)
    rule = Person(server.api, session)
    rule.headers = {"X-Machine": "rule"}
    return Person(server.api, session, "ann"), rule


def test_a_person_outranks_a_machine_whoever_spoke_last(pair):
    ann, rule = pair
    ann.answer(0, "a"), rule.answer(0, "b"), rule.answer(1, "b"), ann.answer(1, "a"), rule.answer(1, "c")
    assert rule.do("POST", "/answers", answers=[{"row": 0, "label": "b"}])["action_id"] is None
    assert [ann.label_of(row) for row in (0, 1)] == ["a", "a"]
    agreement = ann.do("GET", "/agreement")
    assert (agreement["shared"], agreement["awaiting_second"]) == (0, 2)
    assert rule.next()[0] > 1
    line = ann.do("GET", "/history")["entries"][0]
    assert (line["annotator"], line["via"], line["status"]) == ("rule (machine)", "machine", "replaced")
    ann.do("POST", "/undo")
    assert ann.label_of(1) == "c"
    assert ann.do("GET", "/labels?source=machine")["total"] == 1
    ann.do("POST", "/answers", answers=[{"row": 1, "label": "c"}])
    assert ann.do("GET", "/labels?source=machine")["total"] == 0


def test_neither_can_pass_for_the_other(pair):
    ann, rule = pair
    ann.answer(0, "a")
    entry = ann.do("GET", "/history")["entries"][0]["id"]
    assert rule.send("PUT", "/rulings/0", label="b").status_code == 403
    assert rule.send("PUT", "/aside/0").status_code == 403
    assert rule.send("DELETE", f"/history/{entry}").status_code == 403
    for ann.headers in ({"X-Annotator": "rule (machine)"}, {"X-Machine": ""}):
        assert ann.send("POST", "/next").status_code == 422


def test_a_person_audits_a_machine_that_answered_every_row(pair):
    ann, rule = pair
    rule.do("POST", "/answers", answers=[{"row": row, "label": str(min(row % 3, 1))} for row in range(300)])
    audit = ann.do("POST", "/audits", size=45)
    assert (audit["population"], audit["status"]) == (300, "open")
    assert (audit["answered"], rule.next()) == (0, None)
    ann.do("PUT", f"/skips/{ann.next()[0]}")
    right = 0
    for _ in range(44):
        row, second = ann.next()
        assert not second
        ann.answer(row, str(row % 3))
        right += row % 3 < 2
    audit = ann.do("GET", "/audits/1")
    assert [audit[key] for key in ("status", "correct", "skipped", "not_blind")] == ["complete", right, 1, 0]
    missed = next(found for found in ann.do("GET", "/shares")["classes"] if found["name"] == "2")
    assert missed["interval"][1] > 0.25  # were the machine believed, only the few sampled rows would count
    assert ann.do("GET", "/certified?accuracy=0.98")["count"] == 0


def test_a_machine_gets_no_row_of_an_audit_and_settles_none(pair):
    ann, rule = pair
    rule.do("POST", "/answers", answers=[{"row": row, "label": str(row % 3)} for row in range(3)])
    ann.do("POST", "/aside", rows=list(range(8, 300)))
    ann.do("POST", "/audits", size=8)
    assert rule.next() is None
    row = ann.next()[0]
    rule.do("PUT", f"/skips/{row}")
    rule.do("POST", "/answers", answers=[{"row": row, "label": "0"} for row in range(8)])
    assert ann.next()[0] == row
    assert ann.do("POST", "/audits/1/end")["answered"] == 0


def test_a_ledger_that_grows_line_by_line_reads_like_one_read_at_once():
    rng, grown = random.Random(0), Ledger({})
    ways = [(Kind.ANSWER, via) for via in (None, Via.MACHINE, Via.MACHINE, Via.PAINT)]
    ways += [(kind, None) for kind in (Kind.ASIDE, Kind.SKIP, Kind.RETRACTION)]
    for number in range(1, 400):
        (kind, via), row, target = rng.choice(ways), rng.randrange(40), None
        if kind == Kind.RETRACTION and grown.live:
            target, _, row, *_ = rng.choice(grown.live)
        class_id = rng.randrange(3) if kind == Kind.ANSWER else None
        grown = grown.extended(
            [Entry(number, number, row, kind, class_id, target, False, "", datetime.min, via)]
        )
        whole = Ledger(grown.entries)
        for name in ("answers", "class_ids", "aside", "by_machine", "painted", "skips", "unpainted"):
            assert getattr(grown, name) == getattr(whole, name)
