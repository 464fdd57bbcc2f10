"""Runs `loaders.py` in a process of its own, under a cap on memory and time.

Its libraries allocate whatever a file claims, and may end their process when the file is damaged.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from app.errors import Invalid, TooLarge, Unreadable
from app.readers.reading import Reading
from app.readers.tables import loaders

PYTHON_BYTES = 200 << 20  # Allowed beyond the limit, for Python and the libraries.
SECONDS, SECONDS_PER_BYTE = 120, 1e-5
POLL_SECONDS, POLLS_PER_REPORT = 0.02, 50


@contextmanager
def loaded(format_name: str, reading: Reading) -> Iterator[tuple[dict[str, Any], Iterator[Any]]]:
    """What the loader says of the table, and its rows."""
    limits, options = reading.limits, reading.options
    job = {
        "format": format_name,
        "path": str(reading.path),
        "scratch": str(reading.scratch),
        "bytes": limits.max_loaded_bytes + PYTHON_BYTES,
        "seconds": SECONDS + SECONDS_PER_BYTE * reading.path.stat().st_size,
        **options.model_dump(include={"sheet", "encoding"}),
        **limits.model_dump(include={"max_rows", "max_columns"}),
    }
    output, errors = reading.scratch / "loaded.jsonl", reading.scratch / "loader.log"
    with output.open("wb") as stdout, errors.open("wb") as stderr:
        process = psutil.Popen(
            [sys.executable, "-P", loaders.__file__, json.dumps(job)],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    try:
        _watch(process, job, output, reading)
    finally:
        for each in _family(process):
            with suppress(psutil.Error):
                each.kill()
        code = process.wait()
    if code:
        raise _failure(errors.read_text("utf-8", "replace"), format_name, reading)
    with output.open("rb") as file:
        lines = map(json.loads, file)
        table = next(lines)
        reading.check_size(table["rows"], table["columns"], 8)
        yield table, lines


def _family(process: psutil.Popen) -> list[psutil.Process]:
    """The running process. On Windows it is a launcher, whose child does the work."""
    with suppress(psutil.Error):
        if process.poll() is None:
            return [*(process.children() if psutil.WINDOWS else ()), process]
    return []


def _watch(process: psutil.Popen, job: dict[str, Any], output: Path, reading: Reading) -> None:
    deadline, polls = time.monotonic() + job["seconds"], 0
    while process.poll() is None:
        with suppress(psutil.Error):
            if sum(each.memory_info().rss for each in _family(process)) > job["bytes"]:
                raise _too_large(reading)
        if time.monotonic() > deadline:
            raise TooLarge(
                f"{reading.title} could not be loaded in {job['seconds']:,.0f} seconds. Save it as CSV."
            )
        reading.check_unpacked(output.stat().st_size)
        if not (polls := polls + 1) % POLLS_PER_REPORT:
            reading.report("Reading the file", 0.0)
        time.sleep(POLL_SECONDS)


def _too_large(reading: Reading) -> TooLarge:
    return TooLarge(
        f"{reading.title} is over the limit of {reading.limits.max_loaded_bytes:,} bytes once loaded, or it "
        "is damaged. Save it as CSV, or raise LAND_MAX_LOADED_BYTES."
    )


def _failure(log: str, format_name: str, reading: Reading) -> Exception:
    """The error for what the loader printed as it died. A fault of the machine is not the file's."""
    last = log.strip().rpartition("\n")[2]
    if "MemoryError" in last or "memory allocation of" in log:
        return _too_large(reading)
    if "Cell limit exceeded" in last:
        return TooLarge(f"{reading.title} has a sheet that spans too many cells to load. Save it as CSV.")
    if "PasswordError" in last:
        return Unreadable(f"{reading.title} is locked with a password. Save it again without one.")
    if format_name in ("SPSS", "Stata") and any(word in last for word in ("encod", "Unicode", "character")):
        return Invalid(f"{reading.title} has texts that cannot be decoded. Set the option “encoding”.")
    if last.startswith("OSError: [Errno "):
        number = int(last.removeprefix("OSError: [Errno ").partition("]")[0])
        return OSError(number, os.strerror(number))
    if last.startswith(("ImportError", "ModuleNotFoundError")):
        return ImportError(last)
    return reading.damaged(format_name)
