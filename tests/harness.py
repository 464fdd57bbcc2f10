"""A real server process, and the calls that tests make to it."""

import csv
import io
import json
import os
import re
import ssl
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial

import httpx
import numpy as np
import psutil

from tests.nursery import Forked

# Tests speak plain HTTP. Without a context, each client would spend 50 ms on reading root certificates.
TRUSTS_NOBODY = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def http_client(base_url, **named):
    return httpx.Client(base_url=base_url, timeout=120, trust_env=False, verify=TRUSTS_NOBODY, **named)


def wait_until(condition, seconds=120):
    started = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - started
        assert waited < seconds, "gave up waiting"
        time.sleep(min(0.05 + waited / 8, 0.4))  # asking takes time from what is waited for
    return result


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def blobs(rows=300, classes=3, features=4, seed=0):
    """Well separated groups, and the group of each row."""
    rng = np.random.default_rng(seed)
    truth = np.arange(rows) % classes
    return rng.normal(0, 20, (classes, features))[truth] + rng.normal(size=(rows, features)), truth


def forks_with(environment):
    """Python reads some variables only as it starts."""
    return Server.forked and not any(name.startswith(("PYTHON", "LC_", "LANG")) for name in environment)


class Server:
    postgres = None  # the cluster that `pytest --postgres` uses for servers that name no database
    forked = False  # whether servers and their workers come from the nursery; conftest.py decides
    own_workers = False
    _urls = {}  # noqa: RUF012

    def __init__(self, data_dir, *flags, **environment):
        self.data_dir, self.flags, self.environment, self.port = data_dir, flags, environment, 0
        if self.postgres and "LAND_DATABASE_URL" not in environment:
            if data_dir not in self._urls:
                self._urls[data_dir] = self.postgres.new_database()
            environment["LAND_DATABASE_URL"] = self._urls[data_dir]

    def start(self):
        """Start, or start again on the same port."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("LAND_")}
        fork = partial(Forked, own_workers=self.own_workers)
        self.process = (fork if forks_with(self.environment) else subprocess.Popen)(
            [
                sys.executable,
                "-m",
                "app",
                "serve",
                f"--port={self.port}",
                f"--data-dir={self.data_dir}",
                *self.flags,
            ],
            env=inherited | {name: str(value) for name, value in self.environment.items()},
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        self.url, self.port = re.search(r"http://\S+:(\d+)", self.process.stdout.readline()).group(0, 1)
        self.api = http_client(f"{self.url}/api/v1")
        assert self.api.get(f"{self.url}/healthz").status_code == 200
        return self

    def stop(self, kill=False):
        self.process.kill() if kill else self.process.terminate()
        self.process.wait(30)
        self.process.stdout.close()
        self.api.close()

    __enter__ = start

    def __exit__(self, *error):
        self.stop()

    def send(self, name, content, options=None):
        form = {"options": json.dumps(options)} if options else None
        return self.api.post("/datasets", files=[("file", (name, content))], data=form)

    def settled(self, dataset):
        """The dataset once it is ready or has failed."""

        def finished():
            now = self.api.get(f"/datasets/{dataset['id']}").raise_for_status().json()
            return now["status"] in ("ready", "failed") and now

        return wait_until(finished)

    def upload(self, name, content, options=None):
        dataset = self.settled(self.send(name, content, options).raise_for_status().json())
        assert dataset["status"] == "ready", dataset["error"]
        return dataset

    def start_session(self, dataset, **body):
        return (
            self.api.post("/sessions", json={"dataset_id": dataset["id"], **body})
            .raise_for_status()
            .json()["id"]
        )

    def session(self, session):
        return self.api.get(f"/sessions/{session}").raise_for_status().json()

    def next_row(self, session, **request):
        response = self.api.post(f"/sessions/{session}/next", **request).raise_for_status()
        return None if response.status_code == 204 else response.json()["row"]

    def answer(self, session, row, label, **request):
        path = f"/sessions/{session}/answers/{row}"
        return self.api.put(path, json={"label": str(label)}, **request).raise_for_status().json()

    def label(self, session, truth, answers):
        """Answer some questions truthfully, and return their rows."""
        rows = []
        for _ in range(answers):
            rows.append(self.next_row(session))
            self.answer(session, rows[-1], truth[rows[-1]])
        return rows

    def export(self, session, **parameters):
        response = self.api.get(f"/sessions/{session}/export", params=parameters).raise_for_status()
        return list(csv.DictReader(io.StringIO(response.content.decode(), newline="")))


class WatchedServer(Server):
    """It starts its own workers, so that they are its children."""

    own_workers = True

    def workers(self):
        """Only those that run already: stopping a child before that would stop the server's thread too."""
        server, found = psutil.Process(self.process.pid), []
        for child in server.children():
            with suppress(psutil.Error):
                found += [child] if child.cmdline() not in ([], server.cmdline()) else []
        return found


def land(*arguments, cwd=None, typed="", **environment):
    """Run a command to its end, in a process of its own."""
    command = [sys.executable, "-m", "app", *map(str, arguments)]
    named = {"env": os.environ | environment, "cwd": cwd}
    if not forks_with(environment):
        return subprocess.run(command, input=typed, capture_output=True, text=True, timeout=120, **named)
    with tempfile.TemporaryFile("w+", encoding="utf-8") as errors:
        process = Forked(command, encoding="utf-8", stderr=errors, **named)
        output = process.communicate(typed.encode(), timeout=120)
        errors.seek(0)
        return subprocess.CompletedProcess(command, process.returncode, output, errors.read())


def output_of(*arguments, **named):
    done = land(*arguments, **named)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
