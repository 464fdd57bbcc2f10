"""Labelling starts on a sample, and goes on with all rows without losing an answer."""

import os
import signal

import pytest

from tests.harness import WatchedServer, wait_until

ROWS = 500


@pytest.fixture(scope="module")
def texts():
    topics = ["The bank refused my card and charged a fee", "The striker scored twice in the final"]
    filler = " ".join(["x" * 200] * 10)  # long enough to count as slow, and yet few tokens
    return "text\n" + "".join(f"{topics[row % 2]} on day {row}. {row}{filler}{row}\n" for row in range(ROWS))


@pytest.mark.skipif(os.name != "posix", reason="It stops the worker with a signal.")
@pytest.mark.sql
def test_answers_on_a_sample_outlast_a_crash_and_label_every_row(tmp_path, texts):
    with WatchedServer(tmp_path) as server:
        dataset = server.send("t.csv", texts, {"boilerplate": True}).json()
        path = f"/datasets/{dataset['id']}"
        wait_until(lambda: (now := server.api.get(path).json())["on_sample"] or now["status"] == "ready")
        (worker,) = server.workers()
        worker.send_signal(signal.SIGSTOP)
        assert server.api.get(path).json()["status"] == "preparing"
        session = server.start_session(dataset)
        asked = server.label(session, ["bank", "sport"] * ROWS, 6)
        assert "a sample of 80 of the 500" in server.api.get(f"{server.url}/sessions/{session}").text
        assert "data-startable" in server.api.get(server.url + path).text
        own = f"/sessions/{session}"
        assert server.api.get(f"{own}/stability").json()["reason"] == "sample"
        refused = [server.api.get(f"{own}/export"), server.api.get(f"{path}/archive")]
        refused.append(server.api.post(f"{own}/audits", json={"size": 5}))
        assert [(each.status_code, "sample of 80" in each.text) for each in refused] == [(409, True)] * 3
        finding = server.start_session(dataset, find="sport")
        for page in ("", "/check", "/map", "/review", "/results", "/team", "/classes"):
            for each in (session, finding):
                assert server.api.get(f"{server.url}/sessions/{each}{page}", follow_redirects=True).is_success
        for fragment in ("progress", "explore", "map/colours"):
            server.api.get(f"{server.url}/fragments/sessions/{finding}/{fragment}").raise_for_status()

        server.stop(kill=True)
        worker.kill()
        server.own_workers = False
        server.start()
        assert not server.settled(dataset)["on_sample"]
        rows = server.export(session)
        assert [at for at, row in enumerate(rows) if row["land_source"] == "answered"] == sorted(asked)
        assert [row["land_label"] for row in rows] == ["bank", "sport"] * (ROWS // 2)
