"""A database whose path is that of a Windows share."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from app.store.db.sqlite import snapshot, stored_revision


@pytest.mark.skipif(os.name == "nt", reason="the share's path stands in as a file's name")
@pytest.mark.parametrize("path", [r"\\server\our share\50% #1\land.db", r"\\?\UNC\server\données\land.db"])
def test_a_database_on_a_share_is_backed_up(tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE alembic_version AS SELECT '0008' AS version_num")
    with monkeypatch.context() as windows:
        windows.setattr(Path, "resolve", lambda self: PureWindowsPath(self))
        assert stored_revision(Path(path)) == "0008"
        snapshot(Path(path), tmp_path / "copy.db")
    assert stored_revision(tmp_path / "copy.db") == "0008"
