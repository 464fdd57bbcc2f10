"""Check that LAND resolves to wheels alone on the systems that its users have. Nothing is installed."""

import subprocess
import sys

from environment import ROOT

LINUX = "postgres", "dask"
# As uv names them, with the extras that must resolve there too.
PLATFORMS = {
    "x86_64-pc-windows-msvc": ("images", *LINUX),
    "aarch64-apple-darwin": LINUX,
    "x86_64-apple-darwin": (),
    "x86_64-manylinux_2_28": LINUX,
    "aarch64-manylinux_2_28": LINUX,
}
PYTHONS = ("3.11", "3.13")


def problem(platform: str, python: str) -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--quiet", "--no-header"]
    command += ["--only-binary", ":all:", "--python-platform", platform, "--python-version", python]
    command += [f"--extra={extra}" for extra in PLATFORMS[platform]]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    if done.returncode:
        return done.stderr
    return "It brings CUDA packages." if "\nnvidia-" in done.stdout else ""


if __name__ == "__main__":
    problems = {(platform, python): problem(platform, python) for platform in PLATFORMS for python in PYTHONS}
    for (platform, python), found in problems.items():
        print(f"{platform}, Python {python}: {found or 'ok'}")
    sys.exit(any(problems.values()))
