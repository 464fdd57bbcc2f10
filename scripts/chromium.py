"""Get the browser tests a Chromium: from PATH, from Playwright, or from the system's packages."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

DOWNLOAD_SECONDS = 120
# The headless shell, which is also what Playwright downloads, opens a page for two thirds of the work.
PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser")
APT_INSTALL = ["install", "-qq", "--yes", "--no-install-recommends"]
PACKAGE_COMMANDS = {
    "apt-get": [["update", "-qq"], [*APT_INSTALL, "chromium-headless-shell"], [*APT_INSTALL, "chromium"]],
    "pacman": [["-S", "--noconfirm", "--needed", "chromium"]],
    "zypper": [["--non-interactive", "install", "chromium"]],
}
LAUNCH = """
from playwright.sync_api import sync_playwright
with sync_playwright() as playwright:
    playwright.chromium.launch().close()
"""
ADVICE = """The browser tests need Chromium, and it could not be installed. Do one of these, then try again:
  sudo apt-get install chromium      (or any other way that puts `chromium` on PATH)
  .venv/bin/python -m playwright install --with-deps chromium"""


def installed() -> str | None:
    return next(filter(None, map(shutil.which, PROGRAMS)), None)


def playwright_launches() -> bool:
    """A download is not enough: the browser also needs the system's libraries."""
    return subprocess.run([sys.executable, "-c", LAUNCH], capture_output=True).returncode == 0


def download() -> bool:
    print(f"Downloading Playwright's Chromium (for at most {DOWNLOAD_SECONDS} s)", flush=True)
    command = [sys.executable, "-m", "playwright", "install", "--only-shell", "chromium"]
    # Its own process group, so that the downloader it starts ends with it.
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    ) as process:
        try:
            process.wait(DOWNLOAD_SECONDS)
        except subprocess.TimeoutExpired:
            return False
        finally:
            with suppress(ProcessLookupError, PermissionError):
                if sys.platform == "win32":
                    process.kill()
                else:
                    os.killpg(process.pid, signal.SIGKILL)
    return process.returncode == 0 and playwright_launches()


def install_package() -> bool:
    manager = next((name for name in PACKAGE_COMMANDS if shutil.which(name)), None)
    is_root = sys.platform != "win32" and os.geteuid() == 0
    if manager is None or not (is_root or shutil.which("sudo")):
        return False
    print(f"That gave no working browser; installing Chromium with {manager}", flush=True)
    sudo = [] if is_root else ["sudo"] if sys.stdin.isatty() else ["sudo", "--non-interactive"]
    for arguments in PACKAGE_COMMANDS[manager]:
        # A failed update is no reason to stop: often only one unrelated source is down.
        command = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", manager, *arguments]
        subprocess.run(command, stdout=subprocess.DEVNULL)
        if installed():
            return True
    return False


if __name__ == "__main__" and not (installed() or playwright_launches() or download() or install_package()):
    sys.exit(ADVICE)
