"""The log, the metrics, and stopping."""

import logging
import re
import socket

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import create_engine, text
from sqlalchemy.exc import OperationalError

from app.commands.serve import Formatter
from tests.harness import Server, WatchedServer, blobs, npy, wait_until

PASSWORD = "a private password"


def samples(response, name):
    families = text_string_to_metric_families(response.raise_for_status().text)
    return [sample for family in families for sample in family.samples if sample.name == name]


def test_the_log_and_the_metrics_name_routes_and_hold_no_secret_or_data(tmp_path, capfd):
    with Server(tmp_path, "--require-login", LAND_LOG_LEVEL="INFO") as server:
        link = re.search(r"/join/\S+", server.process.stdout.readline()).group()
        with httpx.Client(base_url=server.url, headers={"Origin": server.url}, trust_env=False) as browser:
            assert browser.get("/metrics").status_code == 401
            browser.get(f"{link}/private")
            browser.post(link, data={"name": "private person", "password": PASSWORD})
            token = browser.post("/api/v1/tokens", json={}).json()["token"]
            server.api.headers["Authorization"] = f"Bearer {token}"
            dataset = server.upload("private.npy", npy(blobs(30)[0]))
            session = server.start_session(dataset)
            for row in range(3):
                server.answer(session, row, "private class", params={"private": "query"})
            for path in ("/private", "/static/private.css", "/api/v1/datasets/private"):
                assert browser.get(path).status_code == 404
            browser.request("PRIVATE", "/healthz")
            metrics = browser.get("/metrics")
            secrets = [link.split("/")[-1], token, browser.cookies["land_login"]]
    log = capfd.readouterr().err
    assert "POST /join/{secret} 303" in log and f"Dataset {dataset['id']} is ready" in log
    for written in (log, metrics.text):
        assert "private" not in written.lower()
        assert not [secret for secret in secrets if secret in written]
    counts = {tuple(sorted(s.labels.values())): s.value for s in samples(metrics, "land_requests_total")}
    assert counts["/api/v1/sessions/{session_id}/answers/{row}", "200", "PUT"] == 3
    assert {s.labels["status"]: s.value for s in samples(metrics, "land_datasets")}["ready"] == 1
    assert session not in metrics.text


def test_a_logged_fault_gives_its_place_and_cause_but_no_values():
    value = "".join(reversed("etavirp"))  # a traceback quotes this file
    with pytest.raises(KeyError) as caught, create_engine("sqlite://").connect() as connection:
        try:
            connection.execute(text("SELECT * FROM missing WHERE name = :name"), {"name": value})
        except OperationalError as error:
            raise KeyError(value) from error
    record = logging.makeLogRecord({"msg": "Failed.", "exc_info": (KeyError, caught.value, caught.tb)})
    line = Formatter().format(record)
    assert "no such table: missing" in line and "test_operations.py" in line and line.endswith("KeyError")
    assert value not in line


def test_sigterm_ends_the_server_and_its_workers_and_loses_no_preparation(tmp_path):
    with WatchedServer(tmp_path) as server:
        dataset = server.send("a.npy", npy(blobs(30)[0])).json()
        (worker,) = wait_until(server.workers)
        worker.suspend()
        with socket.create_connection(("127.0.0.1", int(server.port))) as stalled:
            stalled.sendall(
                b"POST /api/v1/sessions HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
                b"Content-Length: 99\r\nExpect: 100-continue\r\n\r\n"
            )
            assert b"100 Continue" in stalled.recv(99)
            server.stop()
        assert server.process.returncode == 0
        assert not worker.is_running()
        server.own_workers = False
        assert server.start().settled(dataset)["status"] == "ready"
