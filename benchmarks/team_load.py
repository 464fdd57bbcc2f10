"""The step, from sending an answer to having the next question, while annotators answer once a second.

python -m benchmarks.team_load [--annotators 1 8 32] [--seconds 15] [--rows 10000] [--source FOLDER]
"""

import argparse
import json
import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import httpx
import numpy as np
from sklearn.datasets import make_blobs

from benchmarks.live import LiveServer, live_server

POLL_EVERY = 3  # seconds, as the labelling page does


def annotate(api: httpx.Client, session: str, name: str, truth: np.ndarray, times: np.ndarray) -> list[float]:
    """Each step's seconds. They count from when the answer was due, so a server that lags cannot hide it."""
    # httpx would take half as much processor time as the server that is being timed.
    connection, steps = HTTPConnection(api.base_url.host, api.base_url.port), []

    def call(method: str, path: str, **body: str) -> Any:
        headers = {"X-Annotator": name, "Content-Type": "application/json"}
        connection.request(
            method, f"/api/v1{session}/{path}", json.dumps(body).encode() if body else None, headers
        )
        with connection.getresponse() as reply:
            if reply.status != 200:
                raise RuntimeError(f"{method} {path}: {reply.status} {reply.read()!r}")
            return json.load(reply)

    with closing(connection):
        row = call("POST", "next")["row"]
        for count, due in enumerate(times):
            time.sleep(max(0, due - time.perf_counter()))
            call("PUT", f"answers/{row}", label=str(truth[row]))
            row = call("POST", "next")["row"]
            steps.append(time.perf_counter() - due)
            if count % POLL_EVERY == 0:
                call("GET", "version")
    return steps


def measure(
    server: LiveServer, dataset_id: str, truth: np.ndarray, annotators: int, seconds: int
) -> tuple[np.ndarray, float]:
    """Each step's milliseconds, and the server's CPU time for one."""
    api = server.api
    session = f"/sessions/{api.post('/sessions', json={'dataset_id': dataset_id}).json()['id']}"
    phases = np.random.default_rng(0).random(annotators)
    times = time.perf_counter() + 2 + phases[:, None] + np.arange(seconds)
    before = sum(server.process.cpu_times()[:2])
    with ThreadPoolExecutor(annotators) as pool:
        work = [pool.submit(annotate, api, session, f"a{n}", truth, due) for n, due in enumerate(times)]
        steps = 1000 * np.concatenate([one.result() for one in work])
    cpu = 1000 * (sum(server.process.cpu_times()[:2]) - before) / len(steps)
    if (answered := api.get(session).json()["answered"]) != len(steps):
        raise RuntimeError(f"{len(steps)} answers were given, but {answered} rows are answered.")
    return steps, cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--annotators", type=int, nargs="+", default=[1, 8, 32])
    parser.add_argument("--seconds", type=int, default=15)
    parser.add_argument("--rows", type=int, default=10_000)
    parser.add_argument("--source", type=Path, help="A checkout of another version, to time instead.")
    arguments = parser.parse_args()
    data, truth = make_blobs(arguments.rows, 20, centers=10, cluster_std=6, random_state=0)
    with (
        tempfile.TemporaryDirectory() as folder,
        live_server(Path(folder, "data"), source=arguments.source) as server,
    ):
        np.save(Path(folder, "rows.npy"), data)
        dataset_id = server.api.get(server.start_session(Path(folder, "rows.npy"))).json()["dataset_id"]
        print(f"{arguments.rows:,} rows, {os.cpu_count()} cores; times in ms\n")
        print("| Annotators | Steps | Median | p95 | Longest | Server CPU a step | p95 against the first |")
        print("|" + " ---: |" * 7)
        first = None
        for annotators in arguments.annotators:
            steps, cpu = measure(server, dataset_id, truth, annotators, arguments.seconds)
            median, p95 = np.percentile(steps, [50, 95])
            first = first or p95
            figures = " | ".join(f"{value:.0f}" for value in (len(steps), median, p95, steps.max(), cpu))
            print(f"| {annotators} | {figures} | {p95 / first:.2f} |", flush=True)


if __name__ == "__main__":
    main()
