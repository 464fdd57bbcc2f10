"""Create .venv and install the project into it, with the extras named as arguments.

Does nothing when that is already done for this pyproject.toml. Needs only the standard library.
"""

from __future__ import annotations

import hashlib
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import pythons

if TYPE_CHECKING:  # An older Python may run this, to find a newer one.
    Command = tuple[str | Path, ...]

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PROGRAMS_FOLDER = "Scripts" if os.name == "nt" else "bin"
PROGRAMS = VENV / PROGRAMS_FOLDER
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
PLACE = VENV / "land-place"
INSTALLED = VENV / "land-installed"
TESTED_TORCH = "torch==2.13.0"


def succeeds(*command: str | Path, quiet: bool = False) -> bool:
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=quiet).returncode == 0
    except OSError:
        return False


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.exists() else ""


def usable() -> bool:
    """A virtual environment breaks when its folder moves or its Python is removed."""
    moved = read(PLACE) not in ("", str(ROOT))
    if moved or not succeeds(PYTHON, "-c", "import pip", quiet=True):
        return False
    # An installation that failed may have left one with the wrong Python.
    return INSTALLED.exists() or ((python := pythons.describe(PYTHON)) is not None and not python.lack())


def create() -> None:
    python = pythons.choose()
    print(f"Creating .venv with {python}", flush=True)
    if not succeeds(python, "-m", "venv", "--clear", VENV):
        sys.exit(f"Could not create {VENV}: see the error above.")


@cache
def pip_settings() -> str:
    return subprocess.run([PYTHON, "-m", "pip", "config", "list"], capture_output=True, text=True).stdout


def pip_is_configured(*names: str) -> bool:
    return re.search(rf"\.({'|'.join(names)})=", pip_settings()) is not None


def install_torch(pip: Command, uv: Command | None) -> None:
    """Install the build for the processor, since the usual one for Linux brings gigabytes of CUDA.

    If that fails, the project's own installation takes any release.
    """
    source = uv_flags_for_torch()
    if not (uv and source and succeeds(*uv, *source, TESTED_TORCH)):
        succeeds(*pip, "--no-deps", "--no-compile", TESTED_TORCH)


def uv_flags_for_torch() -> Command:
    """Where uv, which does not read pip's settings, should look for torch. Empty if only pip can know."""
    if links := re.search(r"\.find-links='(.+)'", pip_settings()):
        return "--no-deps", "--no-index", "--find-links", links[1]
    return () if pip_is_configured("extra-index-url") else ("--torch-backend", "cpu")


def install(extras: list[str]) -> None:
    project = f".[{','.join(extras)}]" if extras else "."
    pip = (PYTHON, "-m", "pip", "install", "--disable-pip-version-check")
    uv: Command = (PYTHON, "-m", "uv", "pip", "install", "--python", PYTHON)
    # Compiling every module spares a person a slow first start. A single run uses too few to repay it.
    uv += () if os.environ.get("CI") else ("--compile-bytecode",)
    print("Installing LAND and its libraries into .venv", flush=True)
    # uv does not read pip's configuration, and must not go round a mirror or proxy set there.
    has_uv = not pip_is_configured("index-url", "no-index", "proxy") and succeeds(*pip, "uv", quiet=True)
    if "images" in extras and not succeeds(PYTHON, "-c", "import torch", quiet=True):
        install_torch(pip, uv if has_uv else None)
    if has_uv:
        if succeeds(*uv, "--editable", project):
            return
        print("uv failed; trying pip", flush=True)
    if not succeeds(*pip, "--editable", project):
        sys.exit("The installation failed: see the error above.")


def main(extras: list[str]) -> None:
    if not usable():
        create()
    PLACE.write_text(str(ROOT), encoding="utf-8")
    wanted = {hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest(), *extras}
    if not wanted <= set(read(INSTALLED).split()):
        INSTALLED.unlink(missing_ok=True)
        install(extras)
        INSTALLED.write_text(" ".join(sorted(wanted)), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
