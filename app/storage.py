"""The data folder, and writing into it so that a crash leaves nothing half done."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class DatasetFolder:
    path: Path

    @property
    def uploads(self) -> Path:
        return self.path / "upload"

    def upload(self, number: int) -> Path:
        return self.uploads / str(number)

    def rows(self, key: str) -> Path:
        return self.path / f"rows-{key}"

    def geometry(self, key: str) -> Path:
        return self.path / f"geometry-{key}"

    def keep_only(self, *kept: Path) -> None:
        """Remove earlier preparations and what interrupted ones left."""
        for child in self.path.glob("*"):
            if child.is_dir() and child not in (self.uploads, *kept):
                remove(child)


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


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def publish(draft: Path, target: Path) -> None:
    """Flush the folder `draft` to disk, then give it its name in one step."""
    for path in (*draft.rglob("*"), draft):
        _flush(path)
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
