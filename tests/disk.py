"""A small disk for a server to fill. Only root on Linux can mount one."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress


@contextmanager
def small_disk(folder, megabytes):
    """Yields whether it could be mounted at `folder`."""
    mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
    may_try = sys.platform == "linux" and os.geteuid() == 0
    mounted = may_try and subprocess.run(mount, capture_output=True).returncode == 0
    try:
        yield mounted
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def leaving(folder, free):
    """Fills the disk but for `free` bytes."""
    filler = folder / "filler"
    with suppress(OSError):
        filler.write_bytes(bytes(max(0, shutil.disk_usage(folder).free - free)))
    try:
        yield
    finally:
        filler.unlink()


@contextmanager
def read_only(folder):
    """Permissions do not bind root, but a mount does."""
    subprocess.run(["mount", "--bind", "-o", "ro", folder, folder], check=True)
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
