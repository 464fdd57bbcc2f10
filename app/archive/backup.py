"""A copy of a data folder that is in use."""

import json
import os
import secrets
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

from app.errors import Conflict
from app.store.db.sqlite import read_only, snapshot
from app.store.folders import Storage, publish, remove

ATTEMPTS = 5


def back_up(source: Storage, target: Path) -> None:
    """`target` appears whole or not at all, and is a data folder like any other."""
    if os.path.lexists(target):
        raise Conflict(f"{target} exists already, and a backup never overwrites. Name a new folder.")
    draft = target.with_name(f"{target.name}.unfinished-{secrets.token_hex(4)}")
    try:
        _copy(source, Storage(draft))
        publish(draft, target)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise Conflict(f"No backup was written to {target}: {reason}.") from error
    finally:
        remove(draft)


def _copy(source: Storage, copy: Storage) -> None:
    """Copy the database and the folders that it names, again if any is removed meanwhile.

    A folder never changes, and is removed only after the database stops naming it.

    So the copy of a folder is whole if the database still names it afterwards.
    """
    whole: set[Path] = set()
    for _ in range(ATTEMPTS):
        snapshot(source.database, copy.database)
        needed = _named_folders(source, copy.database)
        for folder in whole - needed:
            remove(copy.datasets / folder)
        whole &= needed
        for folder in needed - whole:
            _copy_files(source.datasets / folder, copy.datasets / folder)
        gone = needed - whole - _named_folders(source, source.database)
        if lost := [folder for folder in needed - gone if not (copy.datasets / folder).exists()]:
            raise Conflict(
                f"The folder {source.datasets / lost[0]} is missing, so no backup was written. "
                "Put it back, or delete its dataset."
            )
        if not gone:
            return
        for folder in gone:
            remove(copy.datasets / folder)
        whole = needed - gone
    raise Conflict("Datasets kept being deleted or prepared again, so no backup was written. Try again.")


def _named_folders(storage: Storage, database: Path) -> set[Path]:
    """The folders that the database refers to. This uses plain SQL, as a backup must not migrate it."""
    with read_only(database) as connection:
        datasets = connection.execute(  # An upload that nothing could read has no files and no folder.
            "SELECT id, rows_key, geometry_key, wanted FROM datasets WHERE json_array_length(files)"
        ).fetchall()
        has_models = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'frozen_models'").fetchone()
        query = (
            "SELECT dataset_id, folder FROM frozen_models JOIN sessions ON id = session_id WHERE folder != ''"
        )
        models = connection.execute(query).fetchall() if has_models else []
    folders = [storage.dataset(dataset_id).models / name for dataset_id, name in models]
    for dataset_id, rows_key, geometry_key, wanted in datasets:
        folder = storage.dataset(dataset_id)
        folders.append(folder.uploads)
        folders += [folder.added(addition["id"]) for addition in json.loads(wanted).get("additions", [])]
        if geometry_key:
            folders += [folder.rows(rows_key), folder.geometry(geometry_key)]
    return {folder.relative_to(storage.datasets) for folder in folders}


def _copy_files(source: Path, target: Path) -> None:
    """Copy files but no subfolders: later uploads are copied separately, and map layouts can be rebuilt."""
    with suppress(FileNotFoundError):
        for path in source.iterdir():
            if path.is_file():
                target.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target / path.name)
