"""Servers and workers that die."""

import psutil
import pytest

from tests.harness import WatchedServer, blobs, npy, wait_until

FEATURES, TRUTH = blobs()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with WatchedServer(tmp_path_factory.mktemp("crashes")) as running:
        yield running


@pytest.fixture(autouse=True)
def idle(server):
    wait_until(lambda: not server.workers())


def frozen_worker(server):
    """Upload a dataset, and hold its worker still so that the test need not race it."""
    dataset = server.send("slow.npy", npy(FEATURES)).json()
    (worker,) = wait_until(server.workers)
    worker.suspend()
    # Until then it is a spare, which a cancelled job would rightly leave alone.
    wait_until(lambda: server.api.get(f"/datasets/{dataset['id']}").json()["status"] == "preparing")
    return dataset, worker


@pytest.fixture(scope="module")
def ready(server):
    dataset = server.upload("a.npy", npy(FEATURES))
    wait_until(lambda: not server.workers())
    return dataset


@pytest.mark.sql
def test_after_kill_9_the_export_and_the_question_are_the_same(server, ready):
    session = server.start_session(ready)
    server.label(session, TRUTH, 7)
    server.api.put(f"/sessions/{session}/skips/{server.next_row(session)}").raise_for_status()
    server.answer(session, 11, "late")
    before = server.export(session), server.next_row(session)
    server.stop(kill=True)
    server.start()
    assert (server.export(session), server.next_row(session)) == before


@pytest.mark.sql
def test_a_preparation_is_taken_up_again_after_kill_9(server):
    dataset, worker = frozen_worker(server)
    server.stop(kill=True)
    worker.resume()
    server.start()
    assert server.settled(dataset)["status"] == "ready"


@pytest.mark.sql
def test_a_dead_worker_fails_its_dataset_and_answering_goes_on(server, ready):
    session = server.start_session(ready)
    dataset, worker = frozen_worker(server)
    server.label(session, TRUTH, 3)
    worker.kill()
    assert "was killed" in server.settled(dataset)["error"]
    server.api.post(f"/datasets/{dataset['id']}/prepare").raise_for_status()
    assert server.settled(dataset)["status"] == "ready"


@pytest.mark.sql
def test_cancelling_ends_the_worker(server):
    dataset, worker = frozen_worker(server)
    assert (
        server.api.post(f"/datasets/{dataset['id']}/cancel").json()["error"] == "Preparation was cancelled."
    )
    wait_until(lambda: not worker.is_running())
    assert server.settled(dataset)["status"] == "failed"


def test_the_home_page_starts_one_spare_worker_which_takes_the_next_upload(server):
    for _ in range(2):
        server.api.get(f"{server.url}/").raise_for_status()
    (spare,) = server.workers()
    dataset, worker = frozen_worker(server)
    assert worker == spare
    worker.resume()
    assert server.settled(dataset)["status"] == "ready"


def test_a_spare_worker_that_died_fails_no_upload_and_none_outlives_the_server(tmp_path):
    with WatchedServer(tmp_path) as server:
        server.api.get(f"{server.url}/").raise_for_status()
        (spare,) = server.workers()
        spare.kill()
        wait_until(lambda: spare.status() == psutil.STATUS_ZOMBIE)
        server.upload("a.npy", npy(FEATURES))
        server.api.get(f"{server.url}/").raise_for_status()
        workers = server.workers()
    assert workers and not any(worker.is_running() for worker in workers)
