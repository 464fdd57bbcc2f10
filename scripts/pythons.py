"""Find a Python for which LAND's libraries have wheels. Needs only the standard library of Python 3.9."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

OLDEST, NEWEST = 11, 14  # Of Python 3. check_platforms.py checks them.
NEWEST_ON_OLDER_MACS = 13  # ONNX Runtime has left Intel Macs and macOS 13.
NEWEST_ON_APPLE_SILICON_13 = 12  # pyproj's wheels for later Pythons need macOS 14 there.
PROBE = """
import importlib.util, json, platform, sys, sysconfig
print(json.dumps({
    "minor": sys.version_info.minor,
    "system": sysconfig.get_platform() if sys.platform == "win32" else sys.platform,
    "machine": platform.machine(),
    "macos": int(platform.mac_ver()[0].split(".")[0] or 0),
    "standard": sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED"),
    "has_venv": all(map(importlib.util.find_spec, ("venv", "ensurepip"))),
}))
"""


class Python(NamedTuple):
    minor: int
    system: str  # On Windows it names the build, such as win-amd64, whatever the processor.
    machine: str = ""
    macos: int = 0
    standard: bool = True
    has_venv: bool = True

    def lack(self) -> str:
        """What LAND needs that this is not, or nothing."""
        older_mac = self.system == "darwin" and (self.machine == "x86_64" or self.macos == 13)
        newest = NEWEST_ON_OLDER_MACS if older_mac else NEWEST
        if older_mac and self.machine != "x86_64":
            newest = NEWEST_ON_APPLE_SILICON_13
        versions = f"Python 3.{OLDEST} to 3.{newest}"
        if self.system in ("win-arm64", "win32"):
            return f"the x64 build of {versions}, which Windows 11 on ARM runs too"
        if not OLDEST <= self.minor <= newest:
            return f"{versions}{' on this Mac' if older_mac else ''}, not 3.{self.minor}"
        return "" if self.standard else f"the standard build of {versions}, not PyPy or a free-threaded one"


def output(*command: str | Path) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError:
        return ""
    return "" if done.returncode else done.stdout


def describe(program: str | Path) -> Python | None:
    """None if it does not run."""
    try:
        return Python(**json.loads(output(program, "-c", PROBE)))
    except ValueError:
        return None


def installed() -> Iterator[str]:
    """This one, those on PATH, and those that Windows' launcher knows."""
    yield sys.executable
    names = ["python3", "python", *(f"python3.{minor}" for minor in range(NEWEST, OLDEST - 1, -1))]
    yield from filter(None, map(shutil.which, names))
    if sys.platform == "win32":
        yield from re.findall(r"[A-Za-z]:\\.*\.exe", output("py", "-0p"))


def choose() -> str:
    """Exits with the remedy if none will do."""
    remedies = []
    for program in installed():
        if (python := describe(program)) is None:
            continue
        if lack := python.lack():
            remedies.append(f"LAND needs {lack}. Install one, such as from python.org, and try again.")
        elif not python.has_venv:
            remedies.insert(
                0,
                f"{program} cannot make virtual environments. "
                f"On Debian or Ubuntu: sudo apt-get install python3.{python.minor}-venv",
            )
        else:
            return program
    sys.exit(remedies[0])
