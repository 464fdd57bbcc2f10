"""Windows' rules for files, imposed on Linux processes by an audit hook.

A file that any of these processes has open or mapped cannot be deleted, renamed or replaced, nor can a folder
above it be renamed. A mapped file cannot be emptied. Each refusal is noted, even if the product hides it.
"""

import contextlib
import errno
import os
import sys
import threading
import time
import traceback
from pathlib import Path

VARIABLE = "TEST_WINDOWS_RULES"  # a folder, in which the processes find each other
# On Windows these do otherwise, or have the system delete the file as it closes.
EXEMPT = ("filelock", "TemporaryFile", "_get_default_tempdir")
PATIENCE_SECONDS = 3
_busy = threading.local()


def refusals(folder):
    return [path.read_text(encoding="utf-8") for path in sorted(folder.glob("refusal-*"))]


def impose_if_asked():
    if name := os.environ.get(VARIABLE):
        folder = Path(name)
        (folder / f"process-{os.getpid()}").touch()
        sys.addaudithook(lambda event, arguments: _judge(folder, event, arguments))


def _judge(folder, event, arguments):
    if event == "os.remove":
        named = [arguments]
    elif event == "os.rename":
        named = [arguments[0::2], arguments[1::2]]
    elif event == "open" and arguments[2] & os.O_TRUNC and not isinstance(arguments[0], int):
        named = [(arguments[0], -1)]
    else:
        return
    if getattr(_busy, "judging", False):
        return
    _busy.judging = True
    try:
        for path in (_resolved(*each) for each in named):
            if (path.is_file() if event == "open" else path.exists()) and (
                held := _still_held(folder, path, event)
            ):
                _refuse(folder, f"{event} of {path}, while {held} is in use")
    finally:
        _busy.judging = False


def _resolved(name, folder_descriptor):
    path = Path("." if folder_descriptor == -1 else f"/proc/self/fd/{folder_descriptor}", os.fsdecode(name))
    return path.parent.resolve() / path.name


def _still_held(folder, path, event):
    """The file in use, if there is one. As on Windows, the first look decides.

    The exception is the renaming with which `folders.remove` starts. The product tries that again, so a
    request that is just ending may hold the folder for a moment.
    """
    only_maps = event == "open"
    held = _held_under(folder, path, only_maps)
    if held and event == "os.rename" and _called_by_remove():
        until = time.monotonic() + PATIENCE_SECONDS
        while held and time.monotonic() < until:
            time.sleep(0.05)
            held = _held_under(folder, path, only_maps)
    return held


def _called_by_remove():
    callers = [(Path(frame.filename).name, frame.name) for frame in traceback.extract_stack()]
    return ("folders.py", "remove") in callers


def _held_under(folder, path, only_maps):
    for mark in folder.glob("process-*"):
        process, names = Path("/proc", mark.name.removeprefix("process-")), []
        with contextlib.suppress(OSError):  # it has ended
            if str(path) in (maps := (process / "maps").read_text("utf-8")):
                names += [line.split(None, 5)[-1] for line in maps.splitlines()]
            for descriptor in () if only_maps else (process / "fd").iterdir():
                with contextlib.suppress(OSError):
                    names.append(str(descriptor.readlink()))
        for name in names:
            if f"{name}/".startswith(f"{path}/") and Path(name).is_file():
                return name
    return None


def _refuse(folder, why):
    stack = traceback.extract_stack()[:-3]
    if not any(word in frame.filename or word == frame.name for frame in stack for word in EXEMPT):
        story = "".join([f"{why}\n", *traceback.format_list(stack[-8:])])
        (folder / f"refusal-{os.urandom(4).hex()}").write_text(story, encoding="utf-8")
        raise PermissionError(errno.EACCES, why)
