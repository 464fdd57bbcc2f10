"""A throw-away PostgreSQL cluster on loopback."""

import importlib.util
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.harness import wait_until


def programs():
    """The folder of the server's programs, which Debian keeps off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


def missing():
    if not importlib.util.find_spec("psycopg"):
        return "needs the extra `postgres`: make test EXTRAS=postgres"
    return None if programs() else "needs PostgreSQL's server programs (Debian: postgresql)"


class Postgres:
    def __enter__(self):
        # Not under pytest's folder, which another user cannot enter: PostgreSQL refuses to run as root.
        self.folder = Path(tempfile.mkdtemp(prefix="land-postgres-"))
        self.password = secrets.token_hex(12)
        (self.folder / "password").write_text(self.password)
        self._as = {"cwd": self.folder}
        if os.geteuid() == 0:
            self._as |= {"user": "nobody", "group": 65534, "extra_groups": []}
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, "nobody")
        flags = "-D data -U land --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync"
        subprocess.run(
            [programs() / "initdb", *flags.split()], check=True, stdout=subprocess.PIPE, **self._as
        )
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        command = [programs() / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, **self._as)
        wait_until(self._ready)

    def _ready(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        probe = [programs() / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port), "-U", "land"]
        return subprocess.run(probe).returncode == 0

    def stop(self):
        """At once and without a checkpoint, as in a crash."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait(30)

    def url(self, name):
        return f"postgresql://land:{self.password}@127.0.0.1:{self.port}/{name}"

    def new_database(self, options=""):
        """The URL of an empty database."""
        import psycopg

        name = f"land_{secrets.token_hex(6)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)
