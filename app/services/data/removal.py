"""Removing a dataset from a full disk, and what a crash left behind."""

from contextlib import suppress

from sqlalchemy import delete, select, update

from app.phrases import quote
from app.store.db.database import Database
from app.store.db.models import Dataset, LabellingSession, Status
from app.store.folders import Storage, is_old, remove
from app.store.trouble import FULL, trouble_behind


def delete_without_room(database: Database, storage: Storage, dataset: Dataset) -> None:
    """Delete on a full disk: the files first, to make room for deleting the answers.

    Meanwhile the dataset is marked as failed, with an error that explains a deletion that was cut short.
    """
    error = f"Deleting {quote(dataset.name, 100)} was cut short. Delete it again, or dismiss this, to finish."
    emptied = update(Dataset).filter_by(id=dataset.id).values(job=None, rows_key=None, geometry_key=None)
    storage.spend_reserve()
    with database.read() as db:
        sessions = db.scalars(select(LabellingSession.id).filter_by(dataset_id=dataset.id)).all()
    try:
        with database.write() as db:
            db.execute(emptied.values(status=Status.FAILED, error=error, files=[]))
    except Exception as failure:
        # With the reserve used up, only the files can make room, and only for SQLite beside them.
        if trouble_behind(failure) is not FULL or database.path is None:
            raise
    storage.dataset(dataset.id).delete()
    for statement in (
        *(delete(LabellingSession).filter_by(id=session) for session in sessions),
        delete(Dataset).filter_by(id=dataset.id),
    ):
        database.shrink_log()
        with database.write() as db:
            db.execute(statement)


def sweep_uploads(storage: Storage) -> None:
    """Remove uploads that a crash cut short. Recent ones stay, as another process may be receiving them."""
    for draft in storage.incoming.iterdir():
        with suppress(FileNotFoundError):  # that process has just finished with it
            if all(map(is_old, (draft, *draft.rglob("*")))):
                remove(draft)


def sweep_datasets(database: Database, storage: Storage) -> None:
    """Remove the folders of deleted datasets.

    Only folders that this database once listed go, so that starting with the wrong database destroys nothing.
    """
    with database.write() as db:  # so that no other process is just adding one
        folders = storage.dataset_folders()
        listed = {each.id for each in db.scalars(select(Dataset)) if each.files}
    for folder in folders:
        if folder.path.name in listed:
            with suppress(OSError):
                folder.set_owner(database.name)
        elif folder.owner == database.name or folder.is_half_removed:
            folder.delete()


def disown_datasets(database: Database, storage: Storage) -> None:
    """Mark the folders as not this new database's. The one that it replaced may yet be put back."""
    for folder in storage.dataset_folders():
        if folder.owner == database.name:
            folder.set_owner("")
