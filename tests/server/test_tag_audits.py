"""Audits and the plan where a row takes several labels."""

import re

import numpy as np
import pytest

from tests.server.test_tags import TAGS, class_ids, put, table, teach, truth_of
from tests.server.test_trust import Labelling

SHARES = {tag: np.mean([tag in truth_of(row) for row in range(240)]) for tag in TAGS}


@pytest.fixture(scope="module")
def dataset(server):
    frame = table()[list("xyz")].assign(half=["first"] * 120 + ["second"] * 120)
    return server.upload("corners.csv", frame.to_csv(index=False).encode(), {"roles": {"half": "ignored"}})


def taught(server, dataset, answers, **settings):
    s = Labelling(server, dataset, multilabel=True, classes=TAGS, **settings)
    teach(server, s.id, answers)
    return s


def answer_audit(s, truth=truth_of):
    rows = []
    while s.get("audits")[0]["status"] == "open":
        put(s.server, s.id, row := s.next(), truth(row))
        rows.append(row)
    return rows


def by_name(found):
    return {each["name"]: each for each in found["classes"]}


def copy_of(server, dataset, s):
    copy = server.upload("copy.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    sessions = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    (session,) = (each for each in sessions if each["name"] == server.session(s.id)["name"])
    return lambda path: server.api.get(f"/sessions/{session['id']}/{path}").raise_for_status()


@pytest.mark.sql
def test_an_audit_of_every_row_gives_each_tags_true_figures(server, dataset):
    s = Labelling(server, dataset, multilabel=True, classes=TAGS, name="census")
    for row in (1, 2):  # The sets of none and of two are never met, nor is the rare tag.
        put(server, s.id, row, truth_of(row))
    others = [(row, each["land_label"]) for row, each in enumerate(server.export(s.id)) if row not in (1, 2)]
    labels = np.array([[tag in label for tag in TAGS] for _, label in others])
    truth = np.array([[tag in truth_of(row) for tag in TAGS] for row, _ in others])
    s.audit(238)
    s.post("answers", json={"answers": [{"row": row, "labels": truth_of(row)} for row, _ in others]})
    shares, quality, right = by_name(s.get("shares")), by_name(s.get("quality")), (labels & truth).sum(axis=0)
    for at, tag in enumerate(TAGS):
        assert [shares[tag]["share"], *shares[tag]["interval"]] == pytest.approx([SHARES[tag]] * 3)
        assert quality[tag]["recall"]["estimate"] == pytest.approx(right[at] / truth[:, at].sum())
    assert quality["left"]["precision"]["estimate"] == pytest.approx(right[0] / labels[:, 0].sum())
    score = s.get("audits/1")["micro_f1"]["estimate"]
    assert score == pytest.approx(2 * right.sum() / (labels.sum() + truth.sum())) and score < 0.9
    first, _ = s.get("shares?by=half")["segments"]
    assert by_name(first)["rare"]["share"] == pytest.approx(4 / 120)
    assert s.call("GET", "certified").status_code == 409 and s.get("quality")["confusion"] == []
    page = server.api.get(f"{server.url}/sessions/{s.id}/results").text
    assert "was the micro-F1" in page and "Korn–Graubard" in s.call("GET", "report").text
    assert s.call("GET", "export?format=workbook&by=half").status_code == 200
    copied = copy_of(server, dataset, s)
    for path in ("shares?by=half", "quality"):
        assert len({re.sub(r'"class_id":\d+', "", r.text) for r in (copied(path), s.call("GET", path))}) == 1


def test_changed_answers_count_tag_by_tag_and_late_tags_are_not_judged(server, dataset):
    s = taught(server, dataset, 20)
    assert s.call("POST", "audits", json={"per_class": 5}).status_code == 409
    s.audit(30)
    rows = answer_audit(s, lambda row: [] if truth_of(row) == ["left", "high"] else truth_of(row))
    missed = next(row for row in rows if len(truth_of(row)) == 2)
    hit = next(row for row in rows if truth_of(row) == ["left"])

    def figures():
        quality = by_name(s.get("quality"))
        return (
            s.get("audits/1")["micro_f1"]["estimate"],
            quality["left"]["correct"],
            quality["high"]["correct"],
        )

    before = figures()
    put(server, s.id, missed, ["left"])
    assert figures() == before and s.get("audits/1")["claim"]["standing"] == "amended"
    put(server, s.id, hit, ["left", "high"])
    assert figures()[0] < before[0] and figures()[1:] == before[1:]
    s.post("undo"), s.post("undo")
    assert s.get("audits/1")["claim"]["standing"] == "holds"
    s.post("classes", json={"name": "late"})
    shares = s.get("shares")
    assert list(by_name(shares)) == TAGS and "says nothing of “late”" in shares["claim"]["covers"]
    ids = class_ids(server, s.id)
    s.call("PUT", f"classes/{ids['high']}/merge", json={"into": ids["left"]}).raise_for_status()
    assert list(by_name(s.get("quality"))) == ["left", "rare"]
    assert s.get("audits/1")["correct"] == s.get("audits/1")["blind"]["correct"]


@pytest.mark.sql
def test_the_plan_proves_a_micro_f1_and_withdraws_it(server, dataset):
    s = taught(server, dataset, 49, accuracy_target=0.8, name="proven")
    assert s.get("plan")["step"] == "answer"
    teach(server, s.id, 1)
    assert s.get("plan")["step"] == "audit"
    s.post("proof")
    assert 'data-guessed="[]"' in server.api.get(f"{server.url}/sessions/{s.id}?row={s.next()}").text
    asked = answer_audit(s)
    plan = s.get("plan")
    assert plan["step"] == "done" and "micro-F1 of all 240 rows’ tags is at least 80%" in plan["advice"]
    assert 5 < len(asked) < 60 and plan["proof"]["unproven"] == ["rare"]
    assert copy_of(server, dataset, s)("plan").json()["proof"] == plan["proof"]
    shares = by_name(s.get("shares"))
    assert all(shares[tag]["interval"][0] <= SHARES[tag] <= shares[tag]["interval"][1] for tag in TAGS)
    assert "tags are wrong or missing" in server.api.get(f"{server.url}/sessions/{s.id}/results").text

    # The labels stay as they were proven, until people correct more tags than the bound allowed.
    records = server.export(s.id)
    others = [row for row, each in enumerate(records) if each["land_source"] == "propagated"]
    opposite = [{"row": row, "labels": [tag for tag in TAGS if tag not in truth_of(row)]} for row in others]
    few = plan["proof"]["most_errors"] // 3 + 1
    s.post("answers", json={"answers": opposite[:1]})
    assert s.get("plan")["proof"]["claim"]["standing"] == "amended"
    now = server.export(s.id)
    assert all(now[row]["land_label"] == records[row]["land_label"] for row in others[1:])
    s.post("answers", json={"answers": opposite[1:few]})
    assert "more errors than the audit allowed" in s.get("claims")["proof"]["claim"]["reasons"][-1]
    s.post("undo"), s.post("undo")
    assert s.get("plan")["proof"] == plan["proof"]
    s.post("classes", json={"name": "late"})
    assert s.get("plan")["step"] != "done" and "did not judge “late”" in s.get("plan")["advice"]


def test_the_work_left_is_never_more_than_answering_every_row(server, dataset):
    s = taught(server, dataset, 3, accuracy_target=0.999)
    assert s.get("plan")["effort_left"] == 240 - 3


def test_an_audit_that_meets_only_wrong_tags_gives_up(server, dataset):
    s = Labelling(server, dataset, multilabel=True, classes=TAGS, accuracy_target=0.9)
    s.post("answers", json={"answers": [{"row": row, "labels": truth_of(row)} for row in range(60)]})
    s.post("proof")
    asked = answer_audit(s, lambda row: [tag for tag in TAGS if tag not in truth_of(row)])
    plan = s.get("plan")
    assert len(asked) < 20 and plan["step"] == "answer" and "too many wrong tags" in plan["advice"]
