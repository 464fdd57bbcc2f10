"""The data folder, and writing into it so that a crash leaves nothing half done.

Windows refuses to delete or rename a file that is open or mapped, or to rename a folder that holds one.
"""

import errno
import gc
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

RETIRED_FILE = "retired"
OWNER_FILE = "database"  # names the database that lists the dataset
REMOVAL_MARK = ".removed-"  # in the name of a folder that is being removed
RESERVE_BYTES = 2**20
GRACE_SECONDS = 3600
# A virus scanner, or a process that was just killed, soon lets go of its files.
RENAME_PAUSES = (0.0, 0.02, 0.1, 0.4, 1.0, 3.0)


@dataclass(frozen=True)
class DatasetFolder:
    path: Path
    on_removal: Sequence[Callable[[str], None]] = field(default=(), compare=False, repr=False)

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

    @property
    def models(self) -> Path:
        """It has a folder for each frozen model, and for what the models have labelled lately."""
        return self.path / "models"

    @property
    def owner(self) -> str:
        try:
            return (self.path / OWNER_FILE).read_text(encoding="ascii", errors="replace")
        except OSError:
            return ""

    @property
    def is_half_removed(self) -> bool:
        return REMOVAL_MARK in self.path.name

    def set_owner(self, owner: str) -> None:
        if owner != self.owner:
            (self.path / OWNER_FILE).write_text(owner, encoding="ascii")

    def keep_only(self, *kept: Path) -> None:
        """Remove earlier preparations and what interrupted ones left."""
        note = self.path / RETIRED_FILE
        if is_old(note):
            note.unlink()
        with suppress(FileNotFoundError):
            kept += tuple(self.path / name for name in note.read_text(encoding="ascii").split())
        kept += (self.uploads, self.models)
        others = [each for each in self.path.glob("*") if each.is_dir() and each not in kept]
        if any(each.name.startswith(("rows-", "geometry-")) for each in others):
            self._release_maps()
        for child in others:
            self._remove_now_or_later(child)

    def delete(self) -> None:
        self._release_maps()
        self._remove_now_or_later(self.path)

    def retire(self, *folders: Path) -> None:
        """Keep these for an hour, as an export may still read them. This replaces the earlier list."""
        with suppress(OSError):  # the dataset is deleted, or the disk full
            (self.path / RETIRED_FILE).write_text(" ".join(each.name for each in folders), encoding="ascii")

    def keep_additions(self, kept: Collection[str], ended: Collection[str]) -> None:
        """Remove later uploads that are not `kept`. A recent one that has not `ended` may be arriving."""
        for folder in self.uploads.glob("added-*"):
            own = folder.name.removeprefix("added-")
            if own not in kept and (own in ended or is_old(folder)):
                self._remove_now_or_later(folder)

    def _release_maps(self) -> None:
        for listener in self.on_removal:
            listener(self.path.name)
        gc.collect()  # a memory map in a reference cycle stays open until it is collected

    def _remove_now_or_later(self, folder: Path) -> None:
        """Remove the folder. If it is in use, leave a backdated note so that the next sweep tries again."""
        if not remove(folder):
            with suppress(OSError):
                (note := self.path / RETIRED_FILE).touch(exist_ok=False)
                os.utime(note, (time.time() - 2 * GRACE_SECONDS,) * 2)


class Storage:
    def __init__(self, root: Path) -> None:
        self.database = root / "land.db"
        self.datasets = root / "datasets"
        self.incoming = root / "incoming"
        self.locks = root / "locks"
        self._reserve = root / "reserve"
        # Each is given a dataset's ID before files of it are removed, and must drop its maps of them.
        self.on_removal: list[Callable[[str], None]] = []
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in (self.datasets, self.incoming, self.locks):
            folder.mkdir(exist_ok=True)

    def dataset(self, dataset_id: str) -> DatasetFolder:
        return DatasetFolder(self.datasets / dataset_id, self.on_removal)

    def dataset_folders(self) -> list[DatasetFolder]:
        return [self.dataset(path.name) for path in self.datasets.iterdir() if path.is_dir()]

    def keep_reserve(self) -> None:
        """Reserve some disk space, since on a full disk even a deletion needs room to be recorded."""
        with suppress(OSError):
            held = self._reserve.exists() and self._reserve.stat().st_size == RESERVE_BYTES
            if not held and shutil.disk_usage(self.datasets).free > 2 * RESERVE_BYTES:
                # Random bytes, since a file system may store zeros in no space.
                self._reserve.write_bytes(os.urandom(RESERVE_BYTES))

    def spend_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.unlink()


def is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < RESERVE_BYTES // 4


def is_old(path: Path) -> bool:
    try:
        return time.time() - path.stat().st_mtime > GRACE_SECONDS
    except FileNotFoundError:
        return False


def remove(folder: Path) -> bool:
    """Remove the whole folder, or nothing if a file in it is in use. Return whether it is gone.

    It is renamed first, because half a folder under its own name would pass for a finished step.
    """
    renamed = folder.with_name(folder.name.partition(REMOVAL_MARK)[0] + REMOVAL_MARK + secrets.token_hex(4))
    try:
        _rename(folder, renamed, RENAME_PAUSES[:3])
    except PermissionError:
        return False
    except OSError:  # it is gone already, or the disk has no room for the name
        renamed = folder
    shutil.rmtree(renamed, ignore_errors=True)
    return not renamed.exists()


def publish(draft: Path, target: Path) -> None:
    """Flush the folder `draft` to disk, then give it its name in one step."""
    flush_folder(draft)
    move_folder(draft, target)


def flush_folder(folder: Path) -> None:
    for path in (*folder.rglob("*"), folder):
        _flush(path)


def move_folder(draft: Path, target: Path) -> None:
    _rename(draft, target, RENAME_PAUSES)
    _flush(target.parent)


@contextmanager
def filling(draft: Path) -> Iterator[None]:
    """Check the arrays that the block saves in `draft`, and report a full disk as such.

    On a full disk, `numpy.save` may silently lose a file's last bytes, or fail without saying why.
    """
    import numpy as np

    try:
        yield
        for path in draft.glob("*.npy"):
            np.load(path, mmap_mode="r")  # fails if it is shorter than its header says
    except (OSError, ValueError, EOFError) as error:
        if is_full(draft.parent):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)) from error
        raise


@contextmanager
def atomic_folder(target: Path) -> Iterator[Path]:
    """An empty folder to fill, which becomes `target` if the block ends well."""
    draft = target.with_name(f"draft-{secrets.token_hex(8)}")
    draft.mkdir()
    try:
        with filling(draft):
            yield draft
        publish(draft, target)
    finally:
        remove(draft)


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A folder that is removed afterwards. Work in it from another function, so its maps are closed first.

    After an error the traceback still holds those memory maps, so the folder is left to go with `parent`.
    """
    folder = Path(tempfile.mkdtemp(dir=parent))
    yield folder
    gc.collect(1)
    shutil.rmtree(folder, ignore_errors=True)


def _rename(source: Path, target: Path, pauses: Sequence[float]) -> None:
    for pause in pauses:
        with suppress(PermissionError):
            source.rename(target)
            return
        gc.collect()
        time.sleep(pause)
    source.rename(target)


def _flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return  # Windows cannot open a folder
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
