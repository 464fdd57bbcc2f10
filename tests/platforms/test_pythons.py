"""Which Python the set-up script takes."""

import importlib
import sys
from pathlib import Path

import pytest


@pytest.fixture
def pythons(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    return importlib.import_module("pythons")


def pretend(pythons, monkeypatch, **programs):
    monkeypatch.setattr(pythons, "installed", lambda: ["broken", *programs])
    monkeypatch.setattr(
        pythons, "describe", {name: pythons.Python(*facts) for name, facts in programs.items()}.get
    )


@pytest.mark.parametrize(
    ("unfit", "fit", "words"),
    [
        ((15, "linux"), (14, "linux"), "Python 3.11 to 3.14, not 3.15"),
        ((9, "darwin", "arm64", 15), (14, "darwin", "arm64", 15), "Python 3.11 to 3.14, not 3.9"),
        ((14, "darwin", "x86_64", 15), (13, "darwin", "x86_64", 15), "3.11 to 3.13 on this Mac"),
        ((13, "darwin", "arm64", 13), (12, "darwin", "arm64", 13), "3.11 to 3.12 on this Mac"),
        ((13, "win-arm64", "ARM64"), (13, "win-amd64", "ARM64"), "the x64 build"),
        ((13, "win32", "AMD64"), (13, "win-amd64", "AMD64"), "the x64 build"),
        ((14, "linux", "", 0, False), (11, "linux"), "the standard build"),
        ((12, "linux", "", 0, True, False), (11, "linux"), "apt-get install python3.12-venv"),
    ],
)
def test_a_python_that_works_is_picked_or_named(pythons, monkeypatch, unfit, fit, words):
    pretend(pythons, monkeypatch, first=unfit, second=fit)
    assert pythons.choose() == "second"
    pretend(pythons, monkeypatch, first=unfit)
    with pytest.raises(SystemExit, match=words):
        pythons.choose()


def test_real_programs_are_described(pythons, tmp_path):
    assert pythons.describe(sys.executable).minor == sys.version_info.minor
    assert pythons.describe(tmp_path / "absent") is None


@pytest.mark.parametrize(
    ("minor", "installed", "kept"), [(15, False, False), (15, True, True), (13, False, True)]
)
def test_an_environment_left_by_the_wrong_python_is_replaced(
    pythons, monkeypatch, tmp_path, minor, installed, kept
):
    environment = importlib.import_module("environment")
    monkeypatch.setattr(environment, "succeeds", lambda *command, quiet: True)
    monkeypatch.setattr(environment, "PLACE", tmp_path / "absent")
    monkeypatch.setattr(environment, "INSTALLED", tmp_path if installed else tmp_path / "absent")
    monkeypatch.setattr(pythons, "describe", lambda program: pythons.Python(minor, "linux"))
    assert environment.usable() == kept
