"""A real Dask scheduler and its workers, on loopback."""

import os
import socket
import subprocess
import sys
from importlib.util import find_spec

import psutil
import pytest

from tests.harness import wait_until

LOCAL = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


def require(found, what):
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Dask:
    def __init__(self, folder):
        require(find_spec("distributed"), "the extra dask")
        self.folder, self.port, self.workers = folder, free_port(), []
        self.address, self.log = f"tcp://127.0.0.1:{self.port}", folder / "dask.log"

    def _run(self, *arguments):
        # More BLAS threads than the server's chunks get, as on a worker that nobody has tuned.
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "2", "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        with self.log.open("ab") as log:
            command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
            return subprocess.Popen(command, env=environment, stdout=log, stderr=log)

    def __enter__(self):
        from distributed import Client

        self.scheduler = self._run("scheduler", f"--port={self.port}")
        self.client = Client(self.address, timeout=120, set_as_default=False)
        return self

    def __exit__(self, *error):
        self.client.close(timeout=5)
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def have_workers(self, count):
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < count:
            self.workers.append(self._run("worker", self.address, "--nthreads=1", "--no-nanny"))
        while len(self.workers) > count:
            (worker := self.workers.pop()).kill()
            worker.wait()
        wait_until(lambda: len(self.client.nthreads()) == count)

    def preparing(self):
        """The processes in which workers lead a preparation."""
        return [child for worker in self.workers for child in psutil.Process(worker.pid).children()]
