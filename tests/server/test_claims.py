"""A claim follows its evidence: in the API, on the pages and in the report."""

import html
import re

import numpy as np
import pytest

from tests.harness import blobs
from tests.server.test_results import answer_all, audit, good
from tests.server.test_trust import ANN, BO, TRUTH, Labelling

MACHINE = {"headers": {"X-Machine": "rule"}}
FLAWED = np.where(np.arange(300) % 10 == 0, (TRUTH + 1) % 3, TRUTH)  # a tenth are wrong


def words(reply):
    markup = re.sub(r"<style>.*?</style>", "", reply.raise_for_status().text, flags=re.S)
    return " ".join(html.unescape(re.sub(r"</?(b|bdi)\b[^>]*>", "", markup)).split())


def page(s, query=""):
    return words(s.server.api.get(f"{s.server.url}/sessions/{s.id}/results{query}"))


def fragment(s, name):
    return words(s.server.api.get(f"{s.server.url}/fragments/sessions/{s.id}/{name}"))


def report(s, query=""):
    return words(s.call("GET", f"report{query}"))


def row_counts(text):
    counts = re.search(r'<dl id="row-counts".*?</dl>', text)[0]
    return {name: int(count) for name, count in re.findall(r'<dd id="(\w+)">(\d+)', counts)}


def audited(server, dataset, size=40, wrong=4):
    """Every label is right, and the first answers of the audit are not. Returns its rows too."""
    s = Labelling(server, dataset)
    answer_all(s, {row: TRUTH[row] for row in range(12)})
    s.audit(size)
    rows = []
    for turn in range(size):
        rows.append(s.next())
        s.answer(rows[-1], (TRUTH[rows[-1]] + (turn < wrong)) % 3)
    return s, rows


def score(s, name="blind"):
    found = s.get("claims")["audit"][name]
    return found and (found["correct"], found["answered"], found["skipped"])


@pytest.fixture(scope="module")
def prelabelled(server):
    lines = [f"{','.join(map(str, x))},kind {label}" for x, label in zip(blobs()[0], FLAWED, strict=True)]
    return server.upload("old.csv", "\n".join(["a,b,c,d,label", *lines]).encode())


def test_taking_back_all_answers_withdraws_every_claim(server, three_blobs):
    s, rows = audited(server, three_blobs, 20, wrong=0)
    assert s.get("certified?accuracy=0.8")["claim"]["standing"] == "holds"
    s.call("DELETE", f"answers/{rows[0]}")
    assert (score(s), s.get("audits/1")["claim"]["standing"]) == ((19, 19, 1), "amended")
    for row in rows[1:]:
        s.call("DELETE", f"answers/{row}")
    found, stored = s.get("certified?accuracy=0.8"), s.get("audits/1")
    assert (found["count"], found["claim"]["standing"]) == (0, "withdrawn")
    assert (stored["correct"], stored["blind"], stored["claim"]["standing"]) == (20, None, "withdrawn")
    assert "true" not in {line["land_certified"] for line in server.export(s.id, certified=0.8)}
    refusals = [s.call("GET", path) for path in ("shares", "quality")]
    assert {reply.status_code for reply in refusals} == {409}
    for text in (
        page(s, "?target=80"),
        report(s, "?accuracy=0.8"),
        fragment(s, "progress"),
        refusals[0].text,
    ):
        assert "is withdrawn" in text and "taken back" in text
        assert "95% confidence" not in text and "of 20" not in text
    s.post("undo")
    assert score(s) == (1, 1, 19)


def test_a_mended_miss_stands_beside_the_blind_figure(server, three_blobs):
    s, rows = audited(server, three_blobs)
    before = s.get("shares")["classes"]
    s.answer(rows[0])
    assert (score(s), score(s, "mended"), s.get("audits/1")["correct"]) == ((36, 40, 0), (37, 40, 0), 36)
    miss = s.get("quality")["misses"][0]
    assert miss["present"] == miss["label"] != miss["answer"]
    for text in (page(s), report(s)):
        assert (
            "36 of 40 random rows" in text and "37 of 40 are right (92.5%). That figure is not blind" in text
        )
    assert "Since changed to" in page(s)
    for old, new in zip(before, s.get("shares")["classes"], strict=True):
        assert new["interval"][0] <= old["interval"][0] and old["interval"][1] <= new["interval"][1]


@pytest.mark.parametrize("way", ["DELETE answers", "PUT aside"])
def test_dropping_the_misses_raises_nothing(server, three_blobs, way):
    s, rows = audited(server, three_blobs, 20)
    method, path = way.split()
    for row in rows[:4]:
        s.call(method, f"{path}/{row}").raise_for_status()
    assert (score(s), len(s.get("quality")["misses"])) == ((16, 20, 0), 4)
    assert s.get("certified?accuracy=0.8")["count"] == 0


def test_all_figures_follow_a_class_that_was_moved(server, three_blobs):
    s, rows = audited(server, three_blobs, wrong=0)
    moved = [row for row in rows if TRUTH[row] == 0]
    answer_all(s, dict.fromkeys([0, 3, 6, 9, *moved], "new"))
    old = next(each for each in s.get("quality")["classes"] if each["name"] == "0")
    shares = {each["name"]: each["share"] for each in s.get("shares")["classes"]}
    assert (old["precision"]["estimate"], shares["0"], shares["new"]) == (0, 0, pytest.approx(1 / 3))
    assert (score(s), s.get("audits/1")["changed"]) == ((40 - len(moved), 40, 0), len(moved))
    assert f"{len(moved)} answers changed after the score was shown" in page(s)


def test_a_merge_after_the_audit_reaches_every_figure(server, three_blobs):
    s, rows = audited(server, three_blobs, wrong=12)
    first, second, _ = (each["id"] for each in s.get("classes"))
    s.call("PUT", f"classes/{second}/merge", json={"into": first}).raise_for_status()
    misses, quality = sum(TRUTH[row] != 0 for row in rows[:12]), s.get("quality")
    assert sum(cell["sampled"] for cell in quality["confusion"] if cell["label"] != cell["answer"]) == misses
    assert (score(s), len(quality["misses"]), s.get("audits/1")["correct"]) == (
        (40 - misses, 40, 0),
        misses,
        28,
    )
    for text in (page(s), report(s)):
        assert f"{40 - misses} of 40 random rows" in text
        assert "After the audit began, “1” was merged into “0”" in text


def test_a_small_audit_that_ended_early_displaces_nothing(server, three_blobs):
    s = good(server, three_blobs)
    s.audit(50)
    s.label(1)
    s.post("audits/2/end")
    found = s.get("certified?accuracy=0.85")
    assert (found["audit"], found["count"], s.get("shares")["audit"]) == (1, 263, 1)
    assert "Audit 2 was ended early, with fewer answers" in page(s)
    assert "1 of 1 random row " in page(s, "?audit=2") and "This was audit 1 of 2" in report(s)
    assert s.call("GET", "shares?audit=3").status_code == 404
    audit(s, 2)
    assert s.get("shares")["audit"] == 3
    assert s.get("certified?accuracy=0.85&audit=1")["count"] == 261


def test_finishing_again_with_the_labels_in_sight_raises_nothing(server, three_blobs):
    s, rows = audited(server, three_blobs, 15, wrong=5)
    for _ in rows:
        s.post("undo")
    assert s.call("GET", "certified").status_code == 409 and "is withdrawn" in page(s)
    s.label(15)
    assert [s.get("audits/1")[key] for key in ("status", "correct", "changed")] == ["complete", 10, 5]
    assert (score(s), score(s, "mended")) == ((10, 15, 0), (15, 15, 0))
    assert s.get("certified?accuracy=0.75")["count"] == 0
    assert "The audit was later amended. 5 answers changed" in report(s)


def test_the_counts_add_up_and_the_methods_name_the_machine(server, three_blobs):
    s = Labelling(server, three_blobs)
    answers = [{"row": row, "label": str(TRUTH[row])} for row in range(90)]
    s.post("answers", json={"answers": answers}, **MACHINE)
    s.post("aside", json={"rows": list(range(80, 110))})
    s.answer(0, **ANN), s.answer(0, 1, **BO)
    audit(s, 20)
    counts = s.get("claims")["rows"]
    assert (counts["answered"], counts["disputed"], counts["aside"], sum(counts.values())) == (20, 1, 30, 300)
    for text in (page(s, "?target=80"), report(s, "?accuracy=0.8")):
        assert sum(row_counts(text).values()) == 300 and "propagated and machine-made labels" in text
    assert f"{counts['machine']} were labelled by a program (“rule (machine)”)" in report(s)
    assert "20 were labelled by people" in report(s) and "After 1 label by people" in report(s)


def test_the_count_beside_the_accuracy_is_of_the_random_rows(server, three_blobs):
    s = Labelling(server, three_blobs)
    answer_all(s, {row: TRUTH[row] for row in range(6)})
    assert audit(s, 4, per_class=4)["answered"] == 12
    assert "4 of 4 random rows" in fragment(s, "progress") and "4 of 4 random rows" in page(s)
    assert "small classes, 8 of 8 were right" in page(s)


@pytest.mark.parametrize("source", ["column", "file", "machine"])
def test_labels_that_nobody_has_seen_are_audited_and_checked(server, prelabelled, source):
    s = Labelling(server, prelabelled, **({"labels_from": "label"} if source == "column" else {}))
    if source == "file":
        sheet = "".join(["land_row,land_label\n", *(f"{r},kind {label}\n" for r, label in enumerate(FLAWED))])
        s.post("imports", files={"file": ("labels.csv", sheet.encode())})
    elif source == "machine":
        answers = [{"row": row, "label": f"kind {label}"} for row, label in enumerate(FLAWED)]
        s.post("answers", json={"answers": answers}, **MACHINE)
    assert "exact" not in page(s) and "Start the audit" in page(s)
    assert s.audit(30)["population"] == 300
    rows = []
    for _ in range(30):
        question = s.post("next")
        assert question["audit"] and not question["second"]
        rows.append(question["row"])
        assert "replaced" not in server.answer(s.id, rows[-1], f"kind {TRUTH[rows[-1]]}")
    found = s.get("audits/1")
    assert (found["correct"], found["not_blind"]) == (sum(row % 10 > 0 for row in rows), 0)
    assert all(each["interval"][0] < each["interval"][1] for each in s.get("shares")["classes"])

    assert s.get("certified?accuracy=0.99")["rest"]["count"] == 270
    assert fragment(s, "question?step=check&uncertified=0.99").count('name="odd"') > 3
    odd, *shown = [row for row in range(3, 300, 30) if row not in rows][:3]
    s.post("batches", json={"label": "kind 0", "rows": shown, "odd": [{"row": odd}]})
    assert s.next() == odd
    s.answer(odd, "kind 0")
    assert s.get("certified?accuracy=0.99")["rest"]["count"] == 267


def test_imported_labels_beside_others_are_audited_on_request_and_never_certain(server, three_blobs):
    s = Labelling(server, three_blobs)
    sheet = "".join(["land_row,land_label\n", *(f"{row},{TRUTH[row]}\n" for row in range(290))])
    s.post("imports", files={"file": ("labels.csv", sheet.encode())})
    assert audit(s, 10)["population"] == 10
    assert all(each["interval"][1] - each["interval"][0] > 0.9 for each in s.get("shares")["classes"])
    assert row_counts(page(s)) == {"answered": 10, "certified": 0, "rest": 0, "imported": 290}
    assert audit(s, 10, imported=True)["population"] == 290


def test_skipped_rows_are_not_forecast_as_errors(server, three_blobs):
    s = Labelling(server, three_blobs)
    answer_all(s, {row: TRUTH[row] for row in range(12)})
    s.audit(40)
    for _ in range(20):
        s.label(1)
        s.call("PUT", f"skips/{s.next()}")
    rest = s.get("certified")["rest"]
    assert rest["errors"] < 5 and rest["undecidable"] == pytest.approx(124)
    assert "among the rows that could be judged" in page(s) and "124 rows like those" in page(s)
    assert re.search(r"the 20 skipped as wrong .* the interval for all rows is 3\d\.\d to 100", report(s))


def test_existing_labels_are_hidden_on_an_audits_question(server, prelabelled):
    s = Labelling(server, prelabelled)
    s.answer(0, "x")
    assert "kind " in fragment(s, "question")
    s.audit(3)
    assert "kind " not in fragment(s, "question")
    whole = f"{server.url}/datasets/{prelabelled['id']}/rows/0/text"
    assert "kind 1" in server.api.get(whole).text and "kind" not in server.api.get(f"{whole}?blind=true").text


def test_results_suit_a_search(server, three_blobs):
    s = Labelling(server, three_blobs, find="1")
    answer_all(s, {row: TRUTH[row] for row in range(6)})
    assert '<dd id="found">2</dd>' in page(s) and '<dd id="unread">294</dd>' in page(s)
    assert "certify" not in page(s)
