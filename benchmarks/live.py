"""A real server process for benchmarks, and a watch on its memory."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import httpx
import psutil


@dataclass
class Stage:
    seconds: float = 0.0
    peak_bytes: int = 0


@dataclass
class LiveServer:
    process: psutil.Process
    api: httpx.Client
    output: IO[str] | None = None  # what it prints after its address
    stage: str = "Starting the server"
    stages: dict[str, Stage] = field(default_factory=dict)

    def watch(self, stop: threading.Event) -> None:
        """Charge time, and the resident memory of all its processes, to the present stage."""
        last = time.perf_counter()
        while not stop.wait(0.05):
            stage, now = self.stages.setdefault(self.stage, Stage()), time.perf_counter()
            stage.seconds, last = stage.seconds + now - last, now
            with suppress(psutil.Error):
                family = [self.process, *self.process.children(recursive=True)]
                stage.peak_bytes = max(stage.peak_bytes, sum(each.memory_info().rss for each in family))

    def cpu_seconds(self) -> float:
        """The server's own work so far, which other programs on the machine hardly change."""
        return sum(self.process.cpu_times()[:2])

    def start_session(self, path: Path) -> str:
        """Upload a file, wait until it is ready, and return the path of a new labelling session."""
        with path.open("rb") as file:
            return self.new_session(self.upload(path.name, file))

    def upload(self, name: str, content: IO[bytes] | bytes, options: dict[str, Any] | None = None) -> str:
        """The dataset's ID, once it is ready."""
        self.stage = "Uploading"
        form = {"options": json.dumps(options)} if options else None
        dataset = self.api.post("/datasets", files={"file": (name, content)}, data=form).json()
        while dataset["status"] != "ready":
            if dataset["status"] == "failed":
                raise RuntimeError(dataset["error"])
            time.sleep(0.1)
            dataset = self.api.get(f"/datasets/{dataset['id']}").json()
            self.stage = dataset["stage"] or self.stage
        self.stage = "Answering"
        return dataset["id"]

    def new_session(self, dataset_id: str, **settings: Any) -> str:
        reply = self.api.post("/sessions", json={"dataset_id": dataset_id, **settings})
        return f"/sessions/{reply.json()['id']}"


@contextmanager
def live_server(
    data_dir: Path, *flags: str, source: Path | None = None, watched: bool = False
) -> Iterator[LiveServer]:
    """`source` is a checkout of another version, to run instead of the present one.

    Only a `watched` one has `stages`, since the watch takes a tenth of a core from what is being timed.
    """
    command = [sys.executable, "-m", "app", "serve", "--port=0", f"--data-dir={data_dir}", *flags]
    environment = os.environ | ({"PYTHONPATH": str(source.resolve())} if source else {})  # for its workers
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=source, env=environment) as process:
        assert process.stdout
        url = re.findall(r"http://\S+", process.stdout.readline())[0]
        hooks = {"response": [httpx.Response.raise_for_status]}
        api = httpx.Client(base_url=f"{url}/api/v1", timeout=600, trust_env=False, event_hooks=hooks)
        server, stop = LiveServer(psutil.Process(process.pid), api, process.stdout), threading.Event()
        try:
            api.get(f"{url}/healthz")
            if watched:
                threading.Thread(target=server.watch, args=(stop,), daemon=True).start()
            yield server
        finally:
            stop.set()
            api.close()
            process.terminate()


def installed_chromium() -> str | None:
    """Unlike the tests, prefers the whole browser that people use. None leaves it to Playwright."""
    return shutil.which("chromium") or shutil.which("chromium-headless-shell")
