"""Runs a parser in a process of its own, under a cap on memory and time.

Parsers allocate whatever a file claims, and may hang or end their process when it is damaged. This file is
also that process's program. Like the parser's module, it imports nothing of LAND's, so it starts quickly.
"""

import faulthandler
import importlib.util
import inspect
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import psutil

PYTHON_BYTES = 200 << 20  # Allowed beyond the cap, for Python and the libraries.
POLL_SECONDS = 0.02


class Stopped(Exception):
    """The parser did not finish. `error` is the last line that it printed."""

    def __init__(self, cause: Literal["large", "slow", "damaged"], error: str) -> None:
        super().__init__(cause, error)
        self.cause, self.error = cause, error


class CappedParser:
    """Calls `parse` for one file after another. The process is replaced if it dies. Close it afterwards."""

    def __init__(self, parse: Callable[..., Iterable[Any]], most_bytes: int, scratch: Path) -> None:
        self._parse, self._bytes, self._log = parse, most_bytes + PYTHON_BYTES, scratch / "parser.log"
        self._process: psutil.Popen | None = None
        self._is_too_large = False

    def run(self, seconds: float, **arguments: Any) -> Iterator[Any]:
        """What `parse` yields, by way of JSON. Take all of it before the next call. Raises `Stopped`."""
        process, start = self._process or self._start(), time.monotonic()
        with suppress(OSError):  # It has died, which the missing reply shows.
            process.stdin.write(json.dumps([seconds, arguments]).encode() + b"\n")
            process.stdin.flush()
        while (line := process.stdout.readline()).endswith(b"\n"):
            if line == b"\n":
                return
            yield json.loads(line)
        is_slow = time.monotonic() - start >= seconds
        with suppress(psutil.Error):
            process.wait(5)  # It may still be printing why.
        self.close()
        raise self._failure(is_slow)

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            _kill(process)
            process.communicate()

    def _start(self) -> psutil.Popen:
        parser = inspect.getfile(self._parse), self._parse.__name__
        with self._log.open("wb") as log:
            self._process = psutil.Popen(
                [sys.executable, "-P", __file__, *parser, str(self._bytes)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
        self._is_too_large = False
        threading.Thread(target=self._watch_memory, args=(self._process,), daemon=True).start()
        return self._process

    def _watch_memory(self, process: psutil.Popen) -> None:
        """Only Linux can enforce a limit, and a thread in the process would wait for the parser's library."""
        while self._process is process:
            with suppress(psutil.Error):
                if sum(each.memory_info().rss for each in _family(process)) > self._bytes:
                    self._is_too_large = True
                    _kill(process)
            time.sleep(POLL_SECONDS)

    def _failure(self, is_slow: bool) -> Exception:
        log = self._log.read_text("utf-8", "replace")
        last = log.strip().rpartition("\n")[2]
        if self._is_too_large or "MemoryError" in last or "memory allocation of" in log:
            return Stopped("large", last)
        # A fault of the machine is not the file's.
        if last.startswith("OSError: [Errno "):
            number = int(last.removeprefix("OSError: [Errno ").partition("]")[0])
            return OSError(number, os.strerror(number))
        if last.startswith(("ImportError", "ModuleNotFoundError")):
            return ImportError(last)
        return Stopped("slow" if is_slow else "damaged", last)


def _family(process: psutil.Popen) -> list[psutil.Process]:
    """On Windows the process is a launcher, whose child does the work."""
    return [*(process.children() if psutil.WINDOWS else ()), process]


def _kill(process: psutil.Popen) -> None:
    with suppress(psutil.Error):
        for each in _family(process):
            each.kill()


def _serve(path: str, name: str, most_bytes: int) -> None:
    """Answer each request with a line for each value, and then an empty one."""
    if sys.platform == "linux":  # One vast allocation would be too quick for the watcher.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if resource.getrlimit(resource.RLIMIT_DATA)[1] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_DATA, (2 * most_bytes, resource.RLIM_INFINITY))
    replies = os.fdopen(os.dup(1), "w", encoding="ascii", newline="\n")
    os.dup2(2, 1)  # What a library prints must not be taken for a reply.
    spec = importlib.util.spec_from_file_location("parser", path)
    assert spec and spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    for request in sys.stdin.buffer:
        seconds, arguments = json.loads(request)
        # This timer also fires while a library holds the interpreter's lock, or when the caller is gone.
        faulthandler.dump_traceback_later(seconds, exit=True)
        replies.writelines(json.dumps(value) + "\n" for value in getattr(module, name)(**arguments))
        faulthandler.cancel_dump_traceback_later()
        print(file=replies, flush=True)


if __name__ == "__main__":
    _serve(sys.argv[1], sys.argv[2], int(sys.argv[3]))
