"""Suggestions: taking them in, what follows from them, and how audits treat them."""

import csv
import io
import json
from collections import Counter

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests.harness import Server, blobs

NAMES = np.array(["ant", "bee", "cat"])
ROWS = 240
POINTS, GROUPS = blobs(ROWS + 30)
TRUTH = NAMES[GROUPS]
WRONG = np.arange(len(TRUTH)) % 5 == 0
FIRST = NAMES[(GROUPS + WRONG) % 3]
ROLES = {"roles": {"first": "label", "twin": "label", "sure": "ignored", "remark": "ignored"}}


def table(rows, first=FIRST, sure="0.{row:03}777"):
    lines = (
        f"{','.join(f'{x:.2f}' for x in POINTS[row])},{first[row]},{first[row]},{sure.format(row=row)},hm\n"
        for row in rows
    )
    return ("a,b,c,d,first,twin,sure,remark\n" + "".join(lines)).encode()


@pytest.fixture(scope="module")
def dataset(server):
    return server.upload("first.csv", table(range(ROWS)), ROLES)


@pytest.fixture
def session(server, dataset):
    return server.start_session(dataset, suggestions_from="first", certainty_from="sure")


def suggest(server, session, source, labels, **more):
    body = {"source": source, "suggestions": [{"row": row, "label": label} for row, label in labels.items()]}
    return server.api.post(f"/sessions/{session}/suggestions", json=body | more)


def figures(server, session):
    return server.api.get(f"/sessions/{session}/suggestions").raise_for_status().json()


def suggested(server, session):
    return [record["land_suggested"] for record in server.export(session)]


def class_paths(server, session):
    listed = server.api.get(f"/sessions/{session}/classes").json()
    return {each["name"]: f"/sessions/{session}/classes/{each['id']}" for each in listed}


def copy_of(server, dataset):
    """The dataset's one session, by way of an archive."""
    archive = server.api.get(f"/datasets/{dataset['id']}/archive").raise_for_status().content
    copy = server.upload("copy.land", archive)
    return server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()[0]["id"]


def test_a_column_makes_classes_and_no_answers(server, dataset, session):
    assert server.session(session)["classes"] == list(NAMES)
    assert server.session(session)["answered"] == 0
    assert suggested(server, session) == list(FIRST[:ROWS])
    (source,) = figures(server, session)["sources"]
    assert (source["name"], source["certainty_column"], source["rows"]) == ("first", "sure", ROWS)
    assert "land_suggested" not in server.export(server.start_session(dataset))[0]


def test_each_table_format_has_the_suggestions_last(server, dataset):
    session = server.start_session(dataset)
    suggest(server, session, "crowd", {1: "=bee"}).raise_for_status()
    server.answer(session, 0, "ant")

    def export(form):
        return (
            server.api.get(f"/sessions/{session}/export", params={"format": form}).raise_for_status().content
        )

    assert suggested(server, session)[:3] == ["", "'=bee", ""]
    assert [[*json.loads(line).items()][-1] for line in export("jsonl").splitlines()[:2]] == [
        ("land_suggested", None),
        ("land_suggested", "=bee"),
    ]
    assert pq.read_table(io.BytesIO(export("parquet")))["land_suggested"].to_pylist()[:2] == [None, "=bee"]
    for form in ("csv", "xlsx"):
        reply = server.api.post(f"/sessions/{session}/imports", files={"file": (f"x.{form}", export(form))})
        assert (reply.json()["changed"], reply.json()["unmatched"]) == (0, 0)
    again = server.upload("again.csv", export("csv"), ROLES)
    assert again["features"] == dataset["features"]


def test_an_untouched_export_changes_nothing_when_it_is_imported(server, session):
    server.label(session, TRUTH, 5)
    file = "labels.csv", server.api.get(f"/sessions/{session}/export").content
    found = server.api.post(f"/sessions/{session}/imports", files={"file": file}).json()
    assert (found["changed"], found["unmatched"]) == (0, 0)


def test_later_suggestions_replace_earlier_ones_and_sources_vote(server, session):
    assert suggest(server, session, "x", {0: "cat", 1: "cat", 2: "ant"}).json() == {"changed": 3}
    assert suggest(server, session, "x", {1: "cat", 2: "bee"}).json() == {"changed": 1}
    version = server.api.get(f"/sessions/{session}/version").json()
    assert suggest(server, session, "x", {2: " bee "}).json() == {"changed": 0}
    assert server.api.get(f"/sessions/{session}/version").json() == version
    assert suggested(server, session)[:3] == ["bee", "bee", "cat"]  # the older source breaks the ties
    suggest(server, session, "y", {1: "cat", 2: "ant"})
    assert suggested(server, session)[:3] == ["bee", "cat", "cat"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"suggestions_from": "nothing"}, "no column “nothing”"),
        ({"suggestions_from": "a"}, "needs the role “label”"),
        ({"suggestions_from": "first", "certainty_from": "remark"}, "row 0 has “hm”"),
        ({"suggestions_from": "first", "certainty_from": ""}, "no column"),
        ({"certainty_from": "sure"}, "needs suggestions_from"),
        ({"suggestions_from": "first", "labels_from": "first"}, "cannot also be"),
        ({"suggestions_from": "first", "reference_from": "first"}, "cannot also be"),
    ],
)
def test_a_bad_column_is_refused(server, dataset, body, cause):
    reply = server.api.post("/sessions", json={"dataset_id": dataset["id"], **body})
    assert reply.is_client_error
    assert cause in reply.json()["detail"]


def test_bad_suggestions_are_refused_whole(server, dataset):
    session = server.start_session(dataset)
    not_a_number = '{"source": "x", "suggestions": [{"row": 0, "label": "a", "certainty": NaN}]}'
    path, headers = f"/sessions/{session}/suggestions", {"content-type": "application/json"}
    for reply, cause in [
        (suggest(server, session, "x", {0: "new", ROWS: "new"}), f"no row {ROWS}"),
        (suggest(server, session, "x", {-1: "new", 0: "new"}), "no row -1"),
        (suggest(server, session, "x", {0: "new", 1: " "}), "cannot be empty"),
        (suggest(server, session, " ", {0: "new"}), "needs a name"),
        (server.api.post(path, content=not_a_number, headers=headers), "finite"),
        (server.api.delete(path, params={"source": "x"}), "No source"),
    ]:
        assert reply.is_client_error
        assert cause in reply.json()["detail"]
    assert server.session(session)["classes"] == figures(server, session)["sources"] == []
    replies = [suggest(server, session, f"s{number}", {0: "a"}) for number in range(11)]
    assert [reply.status_code for reply in replies] == [200] * 10 + [413]


def test_suggestions_follow_their_classes(server, session):
    paths = class_paths(server, session)
    server.api.patch(paths["ant"], json={"name": "emmet"}).raise_for_status()
    into = int(paths["cat"].rpartition("/")[2])
    server.api.put(f"{paths['bee']}/merge", json={"into": into}).raise_for_status()
    assert suggested(server, session)[:4] == ["cat", "cat", "cat", "emmet"]
    server.api.delete(f"{paths['bee']}/merge").raise_for_status()
    server.api.delete(paths["ant"]).raise_for_status()
    assert suggested(server, session)[:4] == ["bee", "bee", "cat", ""]
    assert {record["land_label"] for record in server.export(session)} <= {"bee", "cat", ""}


def test_undo_keeps_a_class_that_is_suggested(server, session):
    server.answer(session, 0, "dog")
    suggest(server, session, "first", {1: "dog"})
    server.api.post(f"/sessions/{session}/undo").raise_for_status()
    assert suggested(server, session)[1] == "dog"


def test_a_source_can_be_removed_with_the_classes_that_only_it_used(server, session):
    server.answer(session, 0, "ant")
    suggest(server, session, "a/b", {1: "bee"})
    path = f"/sessions/{session}/suggestions"
    server.api.delete(path, params={"source": "first"}).raise_for_status()
    assert server.session(session)["classes"] == ["ant", "bee"]
    server.api.delete(path, params={"source": "a/b"}).raise_for_status()
    assert "land_suggested" not in server.export(session)[0]
    assert server.api.post(f"{path}/columns", json={"suggestions_from": "twin"}).json() == {"changed": ROWS}
    assert suggested(server, session) == list(FIRST[:ROWS])


@pytest.mark.sql
def test_suggestions_survive_growth_a_restart_and_an_archive(tmp_path, new_database):
    with Server(tmp_path, LAND_DATABASE_URL=new_database()) as server:
        dataset = server.upload("first.csv", table(range(ROWS)), ROLES)
        session = server.start_session(dataset, suggestions_from="first", certainty_from="sure")
        server.api.patch(class_paths(server, session)["ant"], json={"name": "emmet"}).raise_for_status()
        suggest(server, session, "first", {0: "cat"})
        suggest(server, session, "gone", {0: "dog"})
        server.api.delete(f"/sessions/{session}/suggestions", params={"source": "gone"}).raise_for_status()
        server.label(session, np.where(TRUTH == "ant", "emmet", TRUTH), 6)

        def grow(content):
            server.api.post(f"/datasets/{dataset['id']}/rows", files={"file": ("more.csv", content)})
            return server.settled(dataset)

        grow(table(range(ROWS, ROWS + 20)))
        wanted = ["cat", *np.where(FIRST == "ant", "emmet", FIRST)[1 : ROWS + 20]]
        assert suggested(server, session) == wanted
        grown = grow(table(range(ROWS + 20, ROWS + 30), sure="very"))
        assert any("got no suggestions from “first”" in warning for warning in grown["warnings"])
        assert suggested(server, session) == wanted + [""] * 10

        before = server.export(session), figures(server, session)
        server.stop(kill=True)
        server.start()
        assert (server.export(session), figures(server, session)) == before
        copied = copy_of(server, dataset)
        assert [r["land_label"] for r in server.export(copied)] == [r["land_label"] for r in before[0]]
        assert suggested(server, copied) == wanted + [""] * 10
        assert server.api.delete(f"/sessions/{session}").status_code == 204


def audit(server, session, size):
    server.api.post(f"/sessions/{session}/audits", json={"size": size}).raise_for_status()


def test_everything_works_before_the_first_answer(server, session):
    path = f"/sessions/{session}"
    export = server.export(session)
    assert {record["land_source"] for record in export} == {"propagated"}
    assert all(0 < float(record["land_confidence"]) <= 1 for record in export)
    server.api.patch(path, json={"accuracy_target": 0.9}).raise_for_status()
    assert server.api.get(f"{path}/plan").json()["step"] == "answer"
    assert server.api.get(f"{path}/stability").json()["verdict"] == "go_on"
    assert server.api.get(f"{path}/suspects").json() == []
    assert server.api.post(f"{path}/next-batch", json={}).json()["label"] in NAMES
    new = server.api.post(f"{path}/predictions", files={"file": ("new.csv", table(range(ROWS, ROWS + 30)))})
    assert [record["land_label"] for record in csv.DictReader(new.text.splitlines())] == list(TRUTH[ROWS:])
    server.api.patch(path, json={"find": "bee"}).raise_for_status()
    assert server.next_row(session) is not None


def test_the_figures_agree_with_the_export(server, session):
    server.label(session, TRUTH, 15)
    server.api.put(f"/sessions/{session}/aside/{ROWS - 5}").raise_for_status()
    found, export = figures(server, session), server.export(session)
    kinds = Counter((r["land_source"], r["land_label"] == r["land_suggested"]) for r in export)
    assert found["overruled"] == kinds["propagated", False] > 0
    assert (found["corrected"], found["confirmed"]) == (kinds["answered", False], kinds["answered", True])
    doubt = sum(1 - float(r["land_confidence"]) for r in export if r["land_source"] == "propagated")
    assert found["errors_left"] == pytest.approx(doubt, abs=0.02)
    (source,) = found["sources"]
    assert source["estimated_accuracy"] == pytest.approx(0.8, abs=0.15)
    commonest = {(each["suggested"], each["label"]) for each in source["confusions"][:3]}
    assert commonest == {("bee", "ant"), ("cat", "bee"), ("ant", "cat")}
    assert server.api.get(f"/sessions/{session}/claims").json()["suggestions"] == found


def test_the_model_waits_while_more_are_coming(server, dataset):
    session = server.start_session(dataset)
    suggest(server, session, "model", {row: TRUTH[row] for row in range(6)}, more=True)
    assert suggested(server, session)[:6] == list(TRUTH[:6])
    assert not any(server.session(session)["class_counts"].values())
    suggest(server, session, "model", {})
    assert sum(server.session(session)["class_counts"].values()) == ROWS


def test_an_audit_of_every_row_scores_each_source_exactly_as_it_began(server, session):
    suggest(server, session, "part", {row: TRUTH[row] if row % 4 else "ant" for row in range(48)})
    server.label(session, TRUTH, 5)
    audit(server, session, ROWS)
    suggest(server, session, "first", dict(enumerate(TRUTH[:ROWS])))
    suggest(server, session, "late", dict(enumerate(TRUTH[:ROWS])))
    before = figures(server, session)
    server.label(session, TRUTH, 5)
    during = figures(server, session)
    assert (during["corrected"], during["confirmed"]) == (before["corrected"], before["confirmed"])
    assert [source["score"] for source in during["sources"]] == [None] * 3
    assert server.api.delete(f"/sessions/{session}/suggestions?source=late").status_code == 409
    answers = [{"row": row, "label": TRUTH[row]} for row in range(ROWS)]
    server.api.post(f"/sessions/{session}/answers", json={"answers": answers}).raise_for_status()
    first, part, late = (source["score"] for source in figures(server, session)["sources"])
    assert [first["accuracy"], *first["interval"]] == pytest.approx([0.8] * 3)
    assert [part["accuracy"], *part["interval"]] == pytest.approx([40 / 48] * 3)
    assert (first["rows"], first["later"], part["rows"], late) == (ROWS, ROWS / 5, 48, None)


def test_a_proof_scores_the_sources_and_outlasts_new_suggestions_and_a_move(server):
    dataset = server.upload("first.csv", table(range(ROWS)), ROLES)
    session = server.start_session(dataset, suggestions_from="first")
    path = f"/sessions/{session}"
    suggest(server, session, "part", {row: FIRST[row] for row in range(ROWS // 2)})
    server.answer(session, 0, "emmet")
    paths = class_paths(server, session)
    server.api.put(f"{paths['emmet']}/merge", json={"into": int(paths["ant"].rpartition("/")[2])})
    server.label(session, TRUTH, 12)
    server.api.patch(path, json={"accuracy_target": 0.9}).raise_for_status()
    server.api.post(f"{path}/proof").raise_for_status()
    while server.api.get(f"{path}/plan").json()["step"] == "audit":
        server.label(session, TRUTH, 1)
    for source in figures(server, session)["sources"]:
        low, high = source["score"]["interval"]
        assert 0 < low <= source["score"]["accuracy"] <= high <= 1
    proven = [record["land_label"] for record in server.export(session)]
    suggest(server, session, "first", dict.fromkeys(range(ROWS), "ant"))
    assert server.api.get(f"{path}/plan").json()["step"] == "done"
    assert [record["land_label"] for record in server.export(session)] == proven
    copied = copy_of(server, dataset)
    assert server.api.get(f"/sessions/{copied}/plan").json()["step"] == "done"
    scores = [[source["score"] for source in figures(server, each)["sources"]] for each in (session, copied)]
    assert scores[0] == scores[1]


@pytest.mark.parametrize("role", ["ignored", "number"])
def test_an_audit_shows_no_suggestion_and_no_certainty(server, role):
    first = np.char.add(FIRST, "-suggested")
    dataset = server.upload("x.csv", table(range(ROWS), first), {"roles": ROLES["roles"] | {"sure": role}})
    session = server.start_session(dataset, suggestions_from="first", certainty_from="sure")
    server.label(session, first, 3)
    audit(server, session, 20)
    row, path = server.next_row(session), f"/sessions/{session}"
    for part in ("question", f"rows/{row}", "explore"):
        page, picked = f"{server.url}/fragments{path}/{part}", {"q": row, "columns": [4, 6]}
        text = server.api.get(page, params=picked).raise_for_status().text
        assert f"0.{row:03}777" not in text
        assert ">sure<" not in text
    assert server.api.get(f"{path}/labels/{row}").json()["label"] is None
    for words in (first[row], f"0.{row:03}777"):
        assert server.api.get(f"{path}/search", params={"q": words}).json()["rows"] == []
