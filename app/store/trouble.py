"""Tell a failure of the disk, or of the limit on open files, from a fault or a damaged file."""

import errno
import os
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from app.errors import Conflict
from app.faults import causes


@dataclass(frozen=True)
class Trouble:
    cause: str  # a sentence without its full stop
    remedy: str  # a clause that begins with "once"


FULL = Trouble("The server's disk is full", "once there is room")
READ_ONLY = Trouble("A folder that the server needs is read-only, or closed to it", "once it may write there")
TOO_MANY_FILES = Trouble("The server has too many files open", "once its limit (ulimit -n) is raised")
# Error codes of the operating system, SQLite and PostgreSQL.
CODES: dict[object, Trouble] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, "SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "53100"), FULL),
    **dict.fromkeys((errno.EROFS, errno.EACCES, errno.EPERM), READ_ONLY),
    **dict.fromkeys(("SQLITE_READONLY", "SQLITE_READONLY_DIRECTORY"), READ_ONLY),
    **dict.fromkeys((errno.EMFILE, errno.ENFILE), TOO_MANY_FILES),
}
SHORT_WRITE = re.compile(r"\d+ requested and \d+ written")  # all that `numpy.save` says of a full disk


def trouble_behind(error: BaseException) -> Trouble | None:
    """The storage failure behind `error`, if any.

    Suppressed causes count too, since readers report any error of their library as a damaged file.
    """
    for cause in causes(error, hidden=True):
        for name in ("errno", "sqlite_errorname", "sqlstate"):
            if found := CODES.get(getattr(cause, name, None)):
                return found
        if isinstance(cause, OSError) and SHORT_WRITE.search(str(cause)):
            return FULL
    return None


def require_writable(*paths: Path) -> None:
    """Refuse any existing path that is not writable. SQLite would say only "unable to open database file"."""
    for path in paths:
        if path.is_dir():
            try:
                tempfile.TemporaryFile(dir=path).close()
            except OSError as error:
                if trouble_behind(error) is READ_ONLY:
                    raise _read_only(path, error.strerror) from error
        # Do not test a file by opening it: closing a database's file drops this process's locks on it.
        elif path.exists() and not os.access(path, os.R_OK | os.W_OK):
            raise _read_only(path, os.strerror(errno.EACCES))


def _read_only(path: Path, cause: str | None) -> Conflict:
    return Conflict(
        f"Cannot write to {path}: {cause}. It is read-only, or belongs to another user. Make it writable, or "
        "name another data folder with --data-dir."
    )
