"""Upload files unless they are there already, and wait until they are prepared."""

import hashlib
import json
import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from land_labelling.connection import Connection, LandError

POLL_SECONDS = 0.15
QUIET_SECONDS = 3  # progress is printed only for a longer wait


class Receipt:
    """The IDs that a server gave to some `files`.

    They are kept in `folder`, under a digest of the files and of any `context`, such as the options.
    """

    def __init__(self, folder: Path, files: list[Path], *context: object) -> None:
        digest = hashlib.sha256(json.dumps(context, sort_keys=True).encode())
        for path in files:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        self._path = folder / "sent" / f"{digest.hexdigest()}.json"

    def look_up(self, connection: Connection, kind: str) -> Any:
        """The server's description of the `kind`, "dataset" or "session", or None if it no longer has it."""
        try:
            known = json.loads(self._path.read_bytes())[kind]
        except (FileNotFoundError, ValueError, KeyError):
            return None
        return connection.find(f"/{kind}s/{known}")

    def keep(self, **ids: str) -> None:
        """Store these `ids`, by their kinds, in place of any earlier ones."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.write_text(json.dumps(ids), "utf-8")


def upload(connection: Connection, files: list[Path], options: Mapping[str, Any]) -> Any:
    """Upload `files` as one dataset that is read with `options`, and return its description."""
    with ExitStack() as stack:
        parts = [("file", (path.name, stack.enter_context(path.open("rb")))) for path in files]
        return connection.call("POST", "/datasets", files=parts, data={"options": json.dumps(dict(options))})


def prepared(connection: Connection, dataset: Any) -> Any:
    """Wait until `dataset` is ready, and return its description.

    Progress and warnings go to standard error. Raises `LandError` if the preparation fails.
    """
    started, said = time.monotonic(), ""
    while dataset["status"] in ("queued", "preparing"):
        line = f"{dataset['progress']:4.0%} {dataset['stage']}"
        if line != said and time.monotonic() > started + QUIET_SECONDS:
            print(f"\r{line:{len(said)}}", end="", file=sys.stderr, flush=True)
            said = line
        time.sleep(POLL_SECONDS)
        dataset = connection.call("GET", f"/datasets/{dataset['id']}")
    if said:
        print(f"\r{'':{len(said)}}\r", end="", file=sys.stderr, flush=True)
    if dataset["status"] == "failed":
        raise LandError(dataset["error"])
    for warning in dataset["warnings"]:
        print(warning, file=sys.stderr)
    return dataset
