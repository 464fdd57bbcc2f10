import html

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score, f1_score

from tests.harness import blobs

NAMES = np.array(["red fox", "grey owl", "wild boar"])
ROWS, BLANK, ODD = 300, list(range(0, 300, 10)), [1, 2, 4, 5, 7, 8]


def table(rows, seed=0):
    """Three groups. The column `known` follows them, but is blank on some rows and differs on a few."""
    data, groups = blobs(rows, seed=seed)
    known = NAMES[(groups + np.isin(np.arange(rows), ODD)) % 3]
    known[::10] = ""
    return pd.DataFrame(data, columns=list("abcd")).assign(known=known)


def upload(server, frame):
    return server.upload("seen.csv", frame.to_csv(index=False).encode(), {"roles": {"known": "ignored"}})


KNOWN = table(ROWS)["known"].to_numpy()


@pytest.fixture(scope="module")
def dataset(server):
    return upload(server, table(ROWS))


@pytest.fixture
def session(server, dataset):
    return server.start_session(dataset, reference_from="known")


def scores(server, session):
    return server.api.get(f"/sessions/{session}/reference").raise_for_status().json()


def press(server, session, **body):
    return server.api.post(f"/sessions/{session}/reference/answers", json=body).raise_for_status().json()


def class_url(server, session, name):
    listed = server.api.get(f"/sessions/{session}/classes").json()
    return next(f"/sessions/{session}/classes/{each['id']}" for each in listed if each["name"] == name)


def test_scores_equal_those_of_the_export_on_rows_with_a_reference(server, session):
    assert scores(server, session)["accuracy"] is None and server.session(session)["classes"] == []
    for row in (11, 12, 13):
        server.answer(session, row, KNOWN[row].upper() if row == 11 else KNOWN[row])
    server.api.put(f"/sessions/{session}/aside/1").raise_for_status()
    kept = np.setdiff1d(np.arange(ROWS), [*BLANK, 1])
    labels = np.array([record["land_label"].lower() for record in server.export(session)])[kept]
    found = scores(server, session)
    assert (found["rows"], found["answers"], found["unmatched"]) == (269, 3, [])
    assert (found["accuracy"], found["unanswered_accuracy"]) == pytest.approx((264 / 269, 261 / 266))
    assert found["macro_f1"] == pytest.approx(f1_score(KNOWN[kept], labels, average="macro"))
    assert found["kappa"] == pytest.approx(cohen_kappa_score(KNOWN[kept], labels))
    assert {"reference": "red fox", "label": "WILD BOAR", "rows": 3} in found["confusion"]
    curve = server.api.get(f"/sessions/{session}/reference/curve").json()
    assert [point["answers"] for point in curve] == [1, 2, 3]
    first = np.mean(KNOWN[kept] == KNOWN[11])
    assert (curve[0]["accuracy"], curve[2]["accuracy"]) == pytest.approx((first, found["accuracy"]))


def test_the_reference_follows_renames_and_merges(server, session):
    for row in (11, 12, 13):
        server.answer(session, row, "typo" if row == 12 else KNOWN[row])
    assert scores(server, session)["unmatched"] == ["typo"]
    fox = class_url(server, session, "typo")
    for name in ("red fox", "vulpes", "fox"):
        server.api.patch(fox, json={"name": name}).raise_for_status()
        assert scores(server, session)["accuracy"] == pytest.approx(264 / 270)
    owl = class_url(server, session, "grey owl")
    server.api.put(f"{owl}/merge", json={"into": int(fox.rsplit("/", 1)[1])}).raise_for_status()
    assert scores(server, session)["accuracy"] == pytest.approx(264 / 270)  # no mistake was between those two
    press(server, session)
    assert sorted(server.session(session)["classes"]) == ["fox", "wild boar"]
    assert {cell["reference"] for cell in scores(server, session)["confusion"]} == {"fox", "wild boar"}


def test_a_press_is_one_marked_step_that_leaves_other_peoples_questions(server, session):
    held = server.next_row(session, headers={"X-Annotator": "other"})
    server.api.patch(f"/sessions/{session}", json={"budget": 12}).raise_for_status()
    rows = press(server, session)["rows"]
    assert len(rows) == 12 and not {held, *BLANK} & set(rows)
    noted = {
        row: r["land_label"] for row, r in enumerate(server.export(session)) if r["land_note"] == "reference"
    }
    assert noted == {row: KNOWN[row] for row in rows}
    assert {line["via"] for line in server.api.get(f"/sessions/{session}/history").json()["entries"]} == {
        "reference"
    }
    assert (
        "budget"
        in server.api.post(f"/sessions/{session}/reference/answers", json={"count": 1}).json()["detail"]
    )
    server.api.post(f"/sessions/{session}/undo").raise_for_status()
    assert (server.session(session)["answered"], server.session(session)["classes"]) == (0, [])


def test_unasked_reference_labels_change_nothing(server, session):
    rows = press(server, session, count=8)["rows"]
    other = np.where(np.isin(np.arange(ROWS), [*rows, *BLANK]), KNOWN, "badger")
    twin = server.start_session(upload(server, table(ROWS).assign(known=other)), reference_from="known")
    assert press(server, twin, count=8)["rows"] == rows
    assert server.session(twin)["class_counts"] == server.session(session)["class_counts"]


def test_it_answers_an_audit_but_for_blank_rows_and_the_report_says_so(server, session):
    press(server, session, count=10)
    server.api.post(f"/sessions/{session}/audits", json={"size": 120}).raise_for_status()
    answered = press(server, session)["rows"]
    assert "yourself" in server.api.post(f"/sessions/{session}/reference/answers").json()["detail"]
    assert set(server.label(session, NAMES[np.arange(ROWS) % 3], 120 - len(answered))) <= set(BLANK)
    audit = server.api.get(f"/sessions/{session}/audits/1").json()
    assert (audit["status"], audit["answered"], audit["not_blind"]) == ("complete", 120, 0)
    report = html.unescape(server.api.get(f"/sessions/{session}/report").text)
    assert f"Of those, {len(answered)} were read from the reference" in report
    assert "Answered by the reference in audits" in report


def test_pages_hide_the_reference_until_it_is_taken_off(server, session):
    pages = [f"{server.url}/sessions/{session}{path}" for path in ("?row=11", "/explore", "?step=check")]
    server.answer(session, 0, "x")
    assert not any("wild boar" in server.api.get(page, follow_redirects=True).text for page in pages)
    assert server.api.get(f"/sessions/{session}/search", params={"q": "boar"}).json()["rows"] == []
    server.api.patch(f"/sessions/{session}", json={"reference_from": None}).raise_for_status()
    assert "wild boar" in server.api.get(pages[0]).text
    assert server.api.get(f"/sessions/{session}/reference").status_code == 409
    assert "has no reference" in server.api.get(f"{server.url}/fragments/sessions/{session}/reference").text


def test_the_learner_cannot_be_given_the_reference(server, dataset, session):
    for body, cause in (
        ({"reference_from": "a"}, "compared"),
        ({"reference_from": "missing"}, "no column"),
        ({"reference_from": "known", "labels_from": "known"}, "both"),
    ):
        assert (
            cause in server.api.post("/sessions", json={"dataset_id": dataset["id"], **body}).json()["detail"]
        )
    again = server.api.post(f"/datasets/{dataset['id']}/prepare", json={"roles": {"known": "category"}})
    assert again.status_code == 409 and "hidden reference" in again.json()["detail"]


@pytest.mark.sql
def test_added_rows_are_scored_and_an_archive_keeps_it_all(server):
    dataset = upload(server, table(ROWS))
    session = server.start_session(dataset, reference_from="known")
    press(server, session, count=6)
    server.api.patch(class_url(server, session, "red fox"), json={"name": "fox"}).raise_for_status()
    later = table(ROWS + 30)[ROWS:].to_csv(index=False).encode()
    server.api.post(
        f"/datasets/{dataset['id']}/rows", files={"file": ("later.csv", later)}
    ).raise_for_status()
    server.settled(dataset)
    before = scores(server, session)
    assert (before["rows"], before["unmatched"]) == (297, [])
    copy = server.upload("a.land", server.api.get(f"/datasets/{dataset['id']}/archive").content)
    (restored,) = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()
    assert scores(server, restored["id"]) == before
    assert sum(record["land_note"] == "reference" for record in server.export(restored["id"])) == 6


def test_a_comparison_plays_each_strategy_as_a_session_would_and_changes_nothing(server, session):
    played = server.api.post(f"/sessions/{session}/reference/comparison").raise_for_status().json()
    assert [each["strategy"] for each in played] == ["adaptive", "land", "random", "cbal"]
    assert server.session(session)["answered"] == 0
    press(server, session, count=5)
    point, now = played[0]["points"][1], scores(server, session)
    assert point == pytest.approx({name: now[name] for name in ("answers", "accuracy", "macro_f1")})
