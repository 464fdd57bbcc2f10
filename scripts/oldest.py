"""Run the tests with the oldest libraries that pyproject.toml allows. Arguments go to pytest."""

import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import PROGRAMS_FOLDER, ROOT


def oldest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [re.sub(r">=([\d.]+)(,<[\d.]+)?", r"==\1", requirement) for requirement in project["dependencies"]]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="land-oldest-") as folder:
        uv = [sys.executable, "-m", "uv"]
        subprocess.run([*uv, "venv", "--quiet", "--python", sys.executable, folder], check=True)
        install = [*uv, "pip", "install", "--quiet", "--compile-bytecode", "--python", folder]
        subprocess.run([*install, "--editable", ".[dev]", *oldest()], cwd=ROOT, check=True)
        pytest = [str(Path(folder, PROGRAMS_FOLDER, "python")), "-m", "pytest", "-n2", "--dist", "loadfile"]
        sys.exit(subprocess.run([*pytest, *sys.argv[1:]], cwd=ROOT).returncode)
