"""Several annotators and web processes on one labelling session, on both databases."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.crowd import FEATURES, TRUTH, crowd, kill_under_load, logged
from tests.harness import Server, npy, wait_until


def at_once(call, things):
    with ThreadPoolExecutor(len(things)) as threads:
        return list(threads.map(call, things))


@pytest.fixture(scope="module")
def servers(tmp_path_factory, new_database):
    folder, url = tmp_path_factory.mktemp("data"), new_database()
    both = [Server(folder, LAND_DATABASE_URL=url) for _ in range(2)]
    try:
        yield at_once(Server.start, both)
    finally:
        for server in both:
            if hasattr(server, "process"):
                server.stop()


@pytest.fixture(scope="module")
def dataset(servers):
    sent = servers[0].send("blobs.npy", npy(FEATURES[:450])).raise_for_status().json()
    return servers[1].settled(sent)


@pytest.mark.parametrize("processes", [1, 2])
def test_eight_annotators_get_200_distinct_rows_and_lose_none(servers, dataset, processes):
    session = servers[0].start_session(dataset)
    acknowledged, errors = crowd(servers[:processes], session)
    assert errors == []
    assert len({row for row, _, _ in acknowledged}) == 200
    for server in servers:
        assert sorted(logged(server, session)) == sorted(acknowledged)
        assert sorted(server.session(session)["classes"]) == ["0", "1", "2"]
    assert servers[0].export(session) == servers[1].export(session)


def test_a_question_and_its_undo_follow_the_annotator_between_processes(servers, dataset):
    first, second = servers
    session = first.start_session(dataset)
    row = first.next_row(session)
    assert second.next_row(session) == row
    second.answer(session, row, "a")
    assert first.next_row(session) != row
    assert first.api.post(f"/sessions/{session}/undo").json()["rows"] == [row]
    assert (second.next_row(session), second.session(session)["answered"]) == (row, 0)


def test_an_answer_sent_to_both_processes_is_logged_once(servers, dataset):
    session = servers[0].start_session(dataset)
    for row in range(10):
        at_once(lambda server, row=row: server.answer(session, row, f"class {row}"), servers * 2)
    assert logged(servers[1], session) == [(row, f"class {row}", "") for row in range(10)]


def test_deleting_a_session_under_load_only_ends_it(servers, dataset):
    session = servers[0].start_session(dataset)

    def delete(reached):
        wait_until(lambda: reached(10))
        servers[1].api.delete(f"/sessions/{session}").raise_for_status()

    _, errors = crowd(servers, session, delete)
    assert {error.response.status_code for error in errors} == {404}


def test_no_acknowledged_answer_is_lost_to_kill_9(servers, dataset):
    # The second process stays up, and would hang on any lock that outlived the first.
    assert sum(answers for answers, _ in kill_under_load(servers[0], dataset, kills=2, seed=1)) > 0
    assert len(servers[1].label(servers[1].start_session(dataset), TRUTH, 2)) == 2


def test_deleting_a_dataset_under_load_reaches_every_process(servers, dataset):
    session = servers[0].start_session(dataset)

    def delete(reached):
        wait_until(lambda: reached(10))
        servers[1].api.delete(f"/datasets/{dataset['id']}").raise_for_status()

    _, errors = crowd(servers, session, delete)
    assert {error.response.status_code for error in errors} == {404}
    assert [server.api.get("/sessions").json() for server in servers] == [[], []]
