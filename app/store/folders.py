"""The data folder, and writing into it so that a crash leaves nothing half done."""

import os
import secrets
import shutil
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

RETIRED_FILE = "retired"
GRACE_SECONDS = 3600


@dataclass(frozen=True)
class DatasetFolder:
    path: Path

    @property
    def uploads(self) -> Path:
        return self.path / "upload"

    def upload(self, number: int) -> Path:
        return self.uploads / str(number)

    def added(self, addition_id: str) -> Path:
        """The numbered files of a later upload."""
        return self.uploads / f"added-{addition_id}"

    def rows(self, key: str) -> Path:
        return self.path / f"rows-{key}"

    def geometry(self, key: str) -> Path:
        return self.path / f"geometry-{key}"

    def keep_only(self, *kept: Path) -> None:
        """Remove earlier preparations and what interrupted ones left."""
        note = self.path / RETIRED_FILE
        if is_old(note):
            note.unlink()
        with suppress(FileNotFoundError):
            kept += tuple(self.path / name for name in note.read_text(encoding="ascii").split())
        for child in self.path.glob("*"):
            if child.is_dir() and child not in (self.uploads, *kept):
                remove(child)

    def retire(self, *folders: Path) -> None:
        """Spare these for a while, in place of those spared before: an export may still be reading them."""
        with suppress(OSError):  # the dataset is deleted, or the disk full
            (self.path / RETIRED_FILE).write_text(" ".join(each.name for each in folders), encoding="ascii")

    def keep_additions(self, kept: Collection[str], ended: Collection[str]) -> None:
        """Remove later uploads that are not `kept`. A recent one that has not `ended` may be arriving."""
        for folder in self.uploads.glob("added-*"):
            own = folder.name.removeprefix("added-")
            if own not in kept and (own in ended or is_old(folder)):
                remove(folder)


class Storage:
    def __init__(self, root: Path) -> None:
        self.database = root / "land.db"
        self.datasets = root / "datasets"
        self.incoming = root / "incoming"
        self.locks = root / "locks"
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in (self.datasets, self.incoming, self.locks):
            folder.mkdir(exist_ok=True)

    def dataset(self, dataset_id: str) -> DatasetFolder:
        return DatasetFolder(self.datasets / dataset_id)


def is_old(path: Path) -> bool:
    try:
        return time.time() - path.stat().st_mtime > GRACE_SECONDS
    except FileNotFoundError:
        return False


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def publish(draft: Path, target: Path) -> None:
    """Flush the folder `draft` to disk, then give it its name in one step."""
    flush_folder(draft)
    move_folder(draft, target)


def flush_folder(folder: Path) -> None:
    for path in (*folder.rglob("*"), folder):
        _flush(path)


def move_folder(draft: Path, target: Path) -> None:
    draft.rename(target)
    _flush(target.parent)


@contextmanager
def atomic_folder(target: Path) -> Iterator[Path]:
    """An empty folder to fill, which becomes `target` if the block ends well."""
    draft = target.with_name(f"draft-{secrets.token_hex(8)}")
    draft.mkdir()
    try:
        yield draft
        publish(draft, target)
    finally:
        remove(draft)


def _flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return  # Windows cannot open a folder
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
