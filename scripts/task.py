"""Set up .venv and then run, test or check the project, on any system. Needs only the standard library.

python scripts/task.py run [FLAGS OF land serve]
python scripts/task.py test|quick [ARGUMENTS OF pytest]
python scripts/task.py check|format|install|install-dev|browser

The variable EXTRAS, such as "images postgres", adds extras. WORKERS is the number of test processes.
"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

import environment
from environment import PROGRAMS, PYTHON, ROOT

QUICK = ["tests/readers", "tests/scenes"]
QUICK += [f"tests/core/test_{topic}.py" for topic in ("strategies", "model", "neighbors", "spectrum")]
QUICK += [f"tests/server/test_{topic}.py" for topic in ("classes", "labelling", "manual", "refusals")]
CHECKS = [
    ["ruff", "check", "."],
    ["ruff", "format", "--check", "."],
    ["mypy"],
    ["lint-imports", "--no-logo"],
    ["deno", "lint"],
]
TASKS = ("run", "test", "quick", "check", "format", "install", "install-dev", "browser")


def call(*command: str | Path) -> None:
    settings = {"OPENBLAS_NUM_THREADS": "1", "DENO_NO_UPDATE_CHECK": "1"}
    if status := subprocess.run(command, cwd=ROOT, env=settings | os.environ).returncode:
        sys.exit(status)


def serve(flags: list[str]) -> None:
    command = [str(PROGRAMS / "land"), "serve", *flags]
    if os.name == "posix":
        os.execv(command[0], command)  # so that signals reach the server
    try:
        sys.exit(subprocess.run(command).returncode)
    except KeyboardInterrupt:
        sys.exit(130)


def test(arguments: list[str]) -> None:
    workers = os.environ.get("WORKERS") or "2"
    spread = ["-n", workers, "--dist", "loadfile", "--no-loadscope-reorder"]
    call(PYTHON, "-m", "pytest", *spread, "--durations", "5", *arguments)


def main(task: str = "", *arguments: str) -> None:
    if task not in TASKS:
        sys.exit(__doc__)
    extras = os.environ.get("EXTRAS", "").split()
    environment.main(extras if task in ("run", "install") else ["dev", *extras])
    if task == "run":
        serve(list(arguments))
    if task in ("test", "browser"):
        call(PYTHON, "scripts/chromium.py")
    for program, *flags in CHECKS if task in ("check", "quick") else ():
        call(PROGRAMS / program, *flags)
    if task in ("test", "quick"):
        test([*(QUICK if task == "quick" else ()), *arguments])
    if task == "format":
        call(PROGRAMS / "ruff", "format", ".")


if __name__ == "__main__":
    main(*sys.argv[1:])
