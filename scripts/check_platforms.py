"""Check that LAND resolves to wheels alone wherever pythons.py says that it does. Nothing is installed."""

import os
import subprocess
import sys

from environment import ROOT
from pythons import NEWEST, NEWEST_ON_OLDER_MACS, OLDEST

LINUX = "postgres", "dask"
# As uv names them, with the extras that must resolve there too.
PLATFORMS = {
    "x86_64-pc-windows-msvc": ("images", *LINUX),
    "aarch64-apple-darwin": LINUX,
    "x86_64-apple-darwin": (),
    "x86_64-manylinux_2_28": LINUX,
    "aarch64-manylinux_2_28": LINUX,
}


def problem(platform: str, minor: int) -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--quiet", "--no-header"]
    command += ["--only-binary", ":all:", "--python-platform", platform, "--python-version", f"3.{minor}"]
    command += [f"--extra={extra}" for extra in PLATFORMS[platform]]
    macos = {"MACOSX_DEPLOYMENT_TARGET": "14.0" if minor > NEWEST_ON_OLDER_MACS else "13.0"}
    done = subprocess.run(command, cwd=ROOT, env=os.environ | macos, capture_output=True, encoding="utf-8")
    if done.returncode:
        return done.stderr
    return "It brings CUDA packages." if "\nnvidia-" in done.stdout else ""


if __name__ == "__main__":
    problems = {
        (platform, minor): problem(platform, minor)
        for platform in PLATFORMS
        for minor in (OLDEST, NEWEST_ON_OLDER_MACS if platform == "x86_64-apple-darwin" else NEWEST)
    }
    for (platform, minor), found in problems.items():
        print(f"{platform}, Python 3.{minor}: {found or 'ok'}")
    sys.exit(any(problems.values()))
