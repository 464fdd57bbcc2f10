"""A session that seeks one class: its questions, and what counts as evidence for stopping."""

import pytest

TRUTH = ["a", "b", "c"] * 100


def recall(server, session, **query):
    return server.api.get(f"/sessions/{session}/recall", params=query).raise_for_status().json()


def aim(server, session, **changes):
    return server.api.patch(f"/sessions/{session}", json=changes).raise_for_status().json()


def class_url(server, session, name):
    listed = server.api.get(f"/sessions/{session}/classes").json()
    return next((f"/sessions/{session}/classes/{c['id']}", c["id"]) for c in listed if c["name"] == name)


def answer_all(server, session, rows):
    answers = [{"row": row, "label": TRUTH[row]} for row in rows]
    server.api.post(f"/sessions/{session}/answers", json={"answers": answers}).raise_for_status()


@pytest.fixture
def screened(server, three_blobs):
    """All of `a` is known, and just enough other rows have been asked to show that half of it is."""
    session = server.start_session(three_blobs, find="a", recall_target=0.5)
    answer_all(server, session, range(0, 300, 3))
    while not recall(server, session)["at_random"]:
        server.label(session, TRUTH, 1)
    server.label(session, TRUTH, recall(server, session)["to_read"] - 1)
    assert not recall(server, session)["can_stop"]
    server.label(session, TRUTH, 1)
    assert recall(server, session)["can_stop"]
    return session


def test_find_makes_its_class_and_a_team_gets_different_members(server, three_blobs):
    session = server.start_session(three_blobs, find="b")
    assert [server.session(session)[field] for field in ("find", "classes")] == ["b", ["b"]]
    server.answer(session, 1, "b")
    rows = {server.next_row(session, headers={"X-Annotator": name}) for name in "xyz"}
    assert [TRUTH[row] for row in rows] == ["b"] * 3
    assert [recall(server, session)[field] for field in ("found", "can_stop", "target")] == [1, False, 0.95]


def test_a_new_aim_releases_the_question_and_keeps_the_answers(server, three_blobs):
    session = server.start_session(three_blobs, find="a")
    answer_all(server, session, [0, 1])
    row = server.next_row(session)
    aim(server, session, find="a")
    assert (TRUTH[row], server.next_row(session)) == ("a", row)
    assert aim(server, session, find="b")["answered"] == 2
    assert TRUTH[server.next_row(session)] == "b"


def test_rows_of_ones_own_choice_are_no_evidence_even_after_undo(server, three_blobs):
    session = server.start_session(three_blobs, find="a", recall_target=0.5)
    answer_all(server, session, range(0, 300, 3))
    for row in range(1, 30, 3):
        server.answer(session, row, "b")
        server.api.post(f"/sessions/{session}/undo").raise_for_status()
        server.answer(session, server.next_row(session), "b")
    assert not recall(server, session)["can_stop"]


@pytest.mark.sql
def test_the_evidence_outlasts_undo_corrections_a_pause_and_an_archive(server, three_blobs, screened):
    server.api.post(f"/sessions/{screened}/undo").raise_for_status()
    assert not recall(server, screened)["can_stop"]
    server.answer(screened, row := server.next_row(screened), "b")
    server.answer(screened, row, "c")
    assert aim(server, screened, find=None)["find"] is None
    aim(server, screened, find="a")
    before = recall(server, screened)
    assert before["can_stop"]
    assert not recall(server, screened, target=0.99)["can_stop"]
    copy = server.upload("copy.land", server.api.get(f"/datasets/{three_blobs['id']}/archive").content)
    newest = server.api.get("/sessions", params={"dataset_id": copy["id"]}).json()[0]
    assert recall(server, newest["id"]) == before
    aim(server, screened, find="new")
    assert recall(server, screened, target=0.5)["to_read"] > 150


def test_the_evidence_outlasts_a_mistyped_class(server, screened):
    before = recall(server, screened)
    aim(server, screened, find="aa")
    assert not recall(server, screened)["can_stop"]
    aim(server, screened, find="a")
    assert recall(server, screened) == before


def test_the_evidence_outlasts_taking_back_the_first_answer(server, screened):
    server.api.delete(f"/sessions/{screened}/answers/0").raise_for_status()
    server.answer(screened, 0, "a")
    assert recall(server, screened)["can_stop"]


def test_a_disputed_member_stays_found_until_it_is_settled(server, three_blobs):
    session = server.start_session(three_blobs, find="a", overlap=1)
    for name, label in (("ann", "a"), ("bob", "other")):
        url, headers = f"/sessions/{session}/answers/0", {"X-Annotator": name}
        server.api.put(url, json={"label": label}, headers=headers).raise_for_status()
        assert recall(server, session)["found"] == 1
    server.api.put(f"/sessions/{session}/rulings/0", json={"label": "other"}).raise_for_status()
    assert recall(server, session)["found"] == 0


def test_a_team_that_answers_out_of_turn_and_skips_gets_to_a_stop(server, three_blobs):
    session = server.start_session(three_blobs, find="a", recall_target=0.9)
    answer_all(server, session, range(0, 300, 3))
    server.api.post(f"/sessions/{session}/aside", json={"rows": [1, 2, 4]}).raise_for_status()
    while not (now := recall(server, session))["can_stop"]:
        team = [{"X-Annotator": name} for name in "xyz"]
        for row, headers in reversed([(server.next_row(session, headers=each), each) for each in team]):
            if now["at_random"] and not recall(server, session)["skipped"]:
                reply = server.api.put(f"/sessions/{session}/skips/{row}", headers=headers)
            else:
                url = f"/sessions/{session}/answers/{row}"
                reply = server.api.put(url, json={"label": TRUTH[row]}, headers=headers)
            reply.raise_for_status()
    assert (now["skipped"], now["read"] + now["unread"]) == (1, 296)
    assert 50 < now["unread"] < 100


def test_the_aim_follows_a_merge_and_a_wider_class_starts_its_test_anew(server, screened):
    server.api.post(f"/sessions/{screened}/classes", json={"name": "alpha"}).raise_for_status()
    server.api.put(
        f"{class_url(server, screened, 'a')[0]}/merge", json={"into": class_url(server, screened, "alpha")[1]}
    ).raise_for_status()
    assert (server.session(screened)["find"], recall(server, screened)["can_stop"]) == ("alpha", True)
    unread = [int(line["land_row"]) for line in server.export(screened) if line["land_source"] != "answered"]
    many = [{"row": row, "label": "wide"} for row in unread[:20]]
    server.api.post(f"/sessions/{screened}/answers", json={"answers": many}).raise_for_status()
    into = {"into": class_url(server, screened, "alpha")[1]}
    server.api.put(f"{class_url(server, screened, 'wide')[0]}/merge", json=into).raise_for_status()
    assert not recall(server, screened)["can_stop"]


def test_deleting_the_class_ends_the_search(server, three_blobs):
    session = server.start_session(three_blobs, find="a")
    server.api.delete(class_url(server, session, "a")[0]).raise_for_status()
    refusal = server.api.get(f"/sessions/{session}/recall")
    assert (refusal.status_code, "'find'" in refusal.json()["detail"]) == (409, True)
    assert server.next_row(session) is not None


def test_bad_aims_and_targets_are_refused(server, three_blobs):
    session = server.start_session(three_blobs, find="a")
    for body in ({"find": " "}, {"find": 3}, {"find": "b", "recall_target": 0}, {"recall_target": None}):
        assert server.api.patch(f"/sessions/{session}", json=body).status_code in (400, 422)
    for target in ("0", "95", "nan", "most"):
        assert server.api.get(f"/sessions/{session}/recall?target={target}").status_code in (400, 422)
    assert server.session(session)["classes"] == ["a"]
    assert not recall(server, session, target=1e-300)["can_stop"]
