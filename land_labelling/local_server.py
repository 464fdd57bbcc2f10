"""The server that a client starts for itself. Clients of one data folder share it, so a cell can be rerun."""

import atexit
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from land_labelling.connection import LandError

# Pages that are themselves on this machine: Jupyter's, and the output panes of VS Code.
NOTEBOOKS = (
    "http://localhost:* http://127.0.0.1:* https://localhost:* https://127.0.0.1:* "
    "vscode-webview: vscode-file:"
)
STOP_SECONDS = 10


class LocalServer:
    """A `land serve` process for the data in `folder`.

    It stops with its last client, or with this process.
    """

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._users = 0
        flags = ["--host=127.0.0.1", "--port=0", "--root-path=", "--no-login", f"--data-dir={folder}"]
        with (folder / "server.log").open("a+b") as log:
            start = log.tell()
            # With -P, the user's modules in the working folder cannot shadow any that the server needs.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "land_labelling", "serve", *flags, f"--parent={os.getpid()}"],
                env={"LAND_FRAME_ANCESTORS": NOTEBOOKS, **os.environ, "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                # Interrupting a cell must leave the server running.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            atexit.register(self._stop)
            assert self._process.stdout
            said = re.search(rb"http://127\.0\.0\.1:\d+", self._process.stdout.readline())
            if not said:
                self._stop()
                log.seek(start)
                raise LandError(f"The server did not start. {log.read().decode(errors='replace').strip()}")
        self.url = said[0].decode()

    @classmethod
    def acquire(cls, folder: Path) -> "LocalServer":
        """The server for `folder`, started if need be. Each call needs a call of `release`."""
        if folder not in _servers or _servers[folder]._process.poll() is not None:
            _servers[folder] = cls(folder)
        _servers[folder]._users += 1
        return _servers[folder]

    def release(self) -> None:
        """Give the server up, and stop it if no other client uses it."""
        self._users -= 1
        if not self._users:
            self._stop()

    def _stop(self) -> None:
        atexit.unregister(self._stop)
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(STOP_SECONDS)
        self._process.kill()
        self._process.communicate()


_servers: dict[Path, LocalServer] = {}
