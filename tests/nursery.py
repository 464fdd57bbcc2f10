"""Servers and workers forked from a process that has done their imports, which take seconds each time.

They are real processes that run the real modules. Only Linux forks safely with these libraries loaded.
"""

import atexit
import contextlib
import gc
import importlib
import json
import os
import pkgutil
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from types import SimpleNamespace

# None of these may read, as it loads, a variable that tests set. huggingface_hub does.
LOADED = (
    *("app.cli", "app.main", "app.jobs.prepare", "uvicorn.protocols.http.h11_impl", "httpx", "h5py"),
    *("pyarrow.csv", "pyarrow.parquet", "pandas", "tifffile", "sqlalchemy.dialects.postgresql", "psycopg"),
    *("sklearn.tree", "sklearn.feature_extraction.text", "sklearn.datasets", "scipy.ndimage"),
    *("pyarrow.pandas_compat", "openTSNE", "scipy.io", "scipy.cluster.hierarchy"),
    *("pyarrow.vendored.version", "charset_normalizer"),
)
# The product imports the modules of these packages only when it needs them.
LOADED_WHOLE = ("app.readers", "app.features", "app.exports", "app.archive", "app.jobs.growth", "land_core")
POLL_SECONDS = 0.5  # for the parent's end
_address = None


def address():
    """Where the nursery listens. The first call starts it."""
    global _address
    if _address is None:
        folder = tempfile.TemporaryDirectory(prefix="land-nursery-")
        atexit.register(folder.cleanup)
        _address = f"{folder.name}/socket"
        with socket.create_server(_address, family=socket.AF_UNIX) as listener:
            process = subprocess.Popen(
                [sys.executable, "-m", "tests.nursery", str(listener.fileno()), str(os.getpid())],
                pass_fds=[listener.fileno()],
                cwd=Path(__file__).parents[1],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
            )
        atexit.register(process.poll)
    return _address


class Forked:
    """As much of `Popen` as is needed for `python -m MODULE ...`, with pipes for input and output."""

    def __init__(self, command, env, encoding=None, cwd=None, stderr=None, own_workers=False, **unused):
        (its_input, own_input), (own_output, its_output) = os.pipe(), os.pipe()
        arguments = [str(each) for each in command[command.index("-m") + 1 :]]
        order = json.dumps(
            {"arguments": arguments, "env": env, "cwd": str(cwd or Path.cwd()), "own_workers": own_workers}
        )
        self.args, self.returncode = command, None
        self._line = socket.socket(socket.AF_UNIX)
        self._line.connect(address())
        socket.send_fds(self._line, [b"!"], [its_input, its_output, stderr.fileno() if stderr else 2])
        self._line.sendall(order.encode() + b"\n")
        os.close(its_input)
        os.close(its_output)
        self.stdin = os.fdopen(own_input, "wb")
        self.stdout = os.fdopen(own_output, "r" if encoding else "rb", encoding=encoding)
        self.pid = self._number()

    def _number(self):
        return int(self._line.recv(12, socket.MSG_WAITALL))

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select.select([self._line], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(self.args, timeout)
            with self._line:
                self.returncode = self._number()
            with contextlib.suppress(OSError):
                self.stdin.close()
        return self.returncode

    def communicate(self, typed, timeout):
        """All of the output. A process that takes too long is killed."""
        watch = threading.Timer(timeout, os.kill, [self.pid, signal.SIGKILL])
        watch.start()
        try:
            with self.stdin:
                self.stdin.write(typed)
            with self.stdout:
                output = self.stdout.read()
            self.wait()
            if self.returncode == -signal.SIGKILL:
                raise subprocess.TimeoutExpired(self.args, timeout, output)
            return output
        finally:
            watch.cancel()

    def poll(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _tell(line, number):
    with contextlib.suppress(OSError):  # whoever asked has been killed
        line.sendall(b"%12d" % number)


def _take_orders(listener, parent):
    """Returns only in a new child, with its order and its standard streams."""
    lines, (woken, waking) = {}, socket.socketpair()
    waking.setblocking(False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(waking.fileno())
    while os.getppid() == parent:
        ready = select.select([listener, woken], [], [], POLL_SECONDS)[0]
        if woken in ready:
            woken.recv(4096)
        if listener in ready:
            line = listener.accept()[0]
            streams = socket.recv_fds(line, 1, 3)[1]
            with line.makefile("rb") as file:
                order = file.readline()
            if order.endswith(b"\n"):
                if not (pid := os.fork()):
                    signal.set_wakeup_fd(-1)
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    for each in (listener, woken, waking, line, *lines.values()):
                        each.close()
                    return json.loads(order), streams
                lines[pid] = line
                _tell(line, pid)
            for stream in streams:
                os.close(stream)
        while lines and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            with lines.pop(ended[0]) as line:
                _tell(line, os.waitstatus_to_exitcode(ended[1]))
    for pid in lines:
        os.kill(pid, signal.SIGKILL)
    os._exit(0)


def _import_ahead():
    for name in LOADED:
        with contextlib.suppress(ModuleNotFoundError):  # of an extra that is not installed
            importlib.import_module(name)
    for package in map(importlib.import_module, LOADED_WHOLE):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    assert "huggingface_hub" not in sys.modules


def _warm_up():
    """What each process would otherwise do for itself at its start, its first pages and its first texts."""
    from threadpoolctl import ThreadpoolController

    from app.features.texts.choice import is_english
    from app.main import create_app
    from app.settings import ServerSettings
    from app.views.templates import environment

    with tempfile.TemporaryDirectory() as folder:
        app = create_app(ServerSettings(data_dir=folder, database_url=None))
        app.state.services.database.engine.dispose()
    for name in environment.list_templates():
        environment.get_template(name)
    is_english(["This loads the table of languages."])
    ThreadpoolController()  # It remembers which of the loaded libraries have threads.


def _become(order, streams):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin, sys.stdout = os.fdopen(0, encoding="utf-8"), os.fdopen(1, "w", 1, encoding="utf-8")
    os.chdir(order["cwd"])
    os.environ.clear()
    os.environ.update(order["env"])
    importlib.reload(sys.modules["app.features.models"])  # It sets variables that turn telemetry off.
    sys.argv = order["arguments"]
    if not order["own_workers"]:
        sys.modules["app.jobs.process"].subprocess = SimpleNamespace(Popen=Forked, PIPE=subprocess.PIPE)
    importlib.import_module("tests.platforms.windows_rules").impose_if_asked()
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    listening = socket.socket(fileno=int(sys.argv[1]))
    _address = listening.getsockname()
    gc.disable()
    _import_ahead()
    _warm_up()
    gc.freeze()
    gc.enable()
    _become(*_take_orders(listening, int(sys.argv[2])))
