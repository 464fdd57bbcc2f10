"""The contract's labelling routes."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.harness import blobs, npy

pytestmark = pytest.mark.sql

TRUTH = blobs()[1]


@pytest.fixture
def session(server, three_blobs):
    return server.start_session(three_blobs, strategy="land")


def test_three_answers_label_three_groups(server, session):
    assert {record["land_label"] for record in server.export(session)} == {""}
    asked = server.label(session, TRUTH, 3)
    records = server.export(session)
    assert list(records[0])[:4] == ["land_row", "land_label", "land_source", "land_confidence"]
    assert [int(record["land_label"]) for record in records] == TRUTH.tolist()
    assert {int(r["land_row"]) for r in records if r["land_source"] == "answered"} == set(asked)
    assert server.session(session)["class_counts"] == Counter(record["land_label"] for record in records)


def test_one_answer_on_any_row_labels_every_row(server, session):
    server.answer(session, 299, "only")
    assert server.session(session)["class_counts"] == {"only": 300}


def test_a_question_repeats_until_it_is_settled(server, session):
    first = server.next_row(session)
    server.answer(session, (first + 1) % 300, "other")
    assert server.next_row(session) == first
    server.api.put(f"/sessions/{session}/skips/{first}").raise_for_status()
    assert server.next_row(session) != first
    assert server.session(session)["skipped"] == 1
    assert server.api.delete(f"/sessions/{session}/skips/{first}").status_code == 204
    assert server.session(session)["skipped"] == 0


def test_repeating_a_put_changes_nothing(server, session):
    assert server.answer(session, 5, "a")["action_id"] is not None
    assert server.answer(session, 5, "a")["action_id"] is None
    assert server.api.post(f"/sessions/{session}/undo").json() == {"rows": [5]}
    assert server.session(session)["answered"] == 0


def test_undo_restores_each_earlier_state(server, session):
    history = []
    for step in range(6):
        row = server.next_row(session)
        history.append((row, server.export(session)))
        server.answer(session, row, "abc"[step % 3])
    before_change = server.export(session)
    server.answer(session, history[0][0], "changed")
    server.api.delete(f"/sessions/{session}/answers/{history[1][0]}").raise_for_status()
    for _ in range(2):
        server.api.post(f"/sessions/{session}/undo").raise_for_status()
    assert server.export(session) == before_change
    for earlier in reversed(history):
        server.api.post(f"/sessions/{session}/undo").raise_for_status()
        assert (server.next_row(session), server.export(session)) == earlier


def test_an_undo_that_names_its_action_is_safe_to_repeat(server, session):
    server.answer(session, 1, "a")
    action = server.answer(session, 2, "b")["action_id"]
    replies = [server.api.post(f"/sessions/{session}/undo", json={"action_id": action}).json() for _ in "12"]
    assert replies == [{"rows": [2]}, {"rows": []}]


def test_the_budget_ends_the_questions_and_can_be_raised(server, three_blobs):
    session = server.start_session(three_blobs, budget=2, classes=["b", "a"])
    assert server.session(session)["class_counts"] == {"b": 0, "a": 0}
    server.label(session, TRUTH, 2)
    assert server.next_row(session) is None
    server.api.patch(f"/sessions/{session}", json={"budget": None}).raise_for_status()
    assert server.next_row(session) is not None


def test_questions_run_out_and_duplicates_are_asked_once(server):
    session = server.start_session(server.upload("few.npy", npy(np.array([[0.0, 1], [5, 5], [0, 1]]))))
    assert sorted(server.label(session, "aba", 2)) == [0, 1]
    assert server.next_row(session) is None


def test_annotators_at_once_get_different_rows(server, session):
    def work(name):
        headers, rows = {"X-Annotator": name}, []
        for _ in range(8):
            rows.append(server.next_row(session, headers=headers))
            server.answer(session, rows[-1], TRUTH[rows[-1]], headers=headers)
        return rows

    with ThreadPoolExecutor(4) as pool:
        rows = [row for own in pool.map(work, "abcd") for row in own]
    assert len(set(rows)) == server.session(session)["answered"] == 32


def test_a_scene_counts_its_rows_along_the_lines(server):
    cube = np.random.default_rng(0).normal(size=(12, 20, 30))
    cube[:, 8:] += 10
    truth = np.tile(np.arange(20) >= 8, 12)
    session = server.start_session(server.upload("scene.npy", npy(cube)))
    server.label(session, truth, 6)
    assert [record["land_label"] for record in server.export(session)] == list(map(str, truth))


def test_lists_and_deletes(server):
    dataset = server.upload("gone.npy", npy(blobs(30)[0]))
    kept, dropped = server.start_session(dataset), server.start_session(dataset)
    assert server.api.delete(f"/sessions/{dropped}").status_code == 204
    assert [s["id"] for s in server.api.get("/sessions", params={"dataset_id": dataset["id"]}).json()] == [
        kept
    ]
    assert dataset["id"] in [listed["id"] for listed in server.api.get("/datasets").json()]
    assert server.api.delete(f"/datasets/{dataset['id']}").status_code == 204
    assert server.api.get(f"/sessions/{kept}").status_code == 404
    assert not (server.data_dir / "datasets" / dataset["id"]).exists()
