"""Adding, naming, finding, cancelling and deleting datasets."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from app.errors import Conflict, Invalid, NotFound
from app.jobs.messages import Options, Recipe
from app.jobs.runner import QUESTIONED, Runner, addition_ids, failure
from app.options.reading import COMPARED_ROLES
from app.phrases import quote
from app.readers.reading import EDITION
from app.services.data.removal import delete_without_room, sweep_datasets, sweep_uploads
from app.session.prepared import Prepared, PreparedDatasets
from app.store.db.database import Database
from app.store.db.models import SAMPLE_PREFIX, Dataset, LabellingSession, Status, new_id
from app.store.folders import DatasetFolder, Storage, flush_folder, move_folder, remove
from app.store.rows import Rows
from app.store.trouble import FULL, trouble_behind

# Changing only these options makes a new dataset that keeps the rows which were added later.
SAME_DATA = {"encoding", "picture_order"}
LONGEST_NAME = 200


def find_dataset(db: Session, dataset_id: str) -> Dataset:
    dataset = db.get(Dataset, dataset_id) if dataset_id.isalnum() else None
    if dataset is None:
        raise NotFound("There is no such dataset. It may have been deleted.")
    return dataset


def display_name(filename: str) -> str:
    """A file's name without its folders or control characters. It is only ever shown."""
    name = re.sub(r"[\x00-\x1f\x7f]", "", re.split(r"[/\\]", filename)[-1]).strip()
    return name[-200:] or "upload"


def upload_name(files: list[str]) -> str:
    """The only file, or the folder that holds them all, or the first of several."""
    folder = files[0].partition("/")[0]
    if len(files) == 1 or all(file.startswith(f"{folder}/") for file in files):
        return display_name(folder)
    return f"{display_name(files[0])} and {len(files) - 1} more"


def received_names(draft: DatasetFolder, files: list[str]) -> list[str]:
    """The names to keep for an upload's files. Refuses an upload with nothing in it."""
    if not files:
        raise Invalid("The request holds no file. Send it as a multipart part named 'file'.")
    # Among several files the folders stay, as text: they tell pictures apart and may be their classes.
    files = [display_name(file) if len(files) == 1 else file[-4096:] or "upload" for file in files]
    if all(draft.upload(number).stat().st_size == 0 for number in range(len(files))):
        raise Invalid(f"The file {files[0]} is empty.")
    return files


def uploaded_files(folder: DatasetFolder, files: list[str], recipe: Recipe) -> list[Path]:
    """The paths of the first upload's files, followed by those of each later upload."""
    later = (folder.added(each.id) / str(n) for each in recipe.additions for n in range(len(each.files)))
    return [*map(folder.upload, range(len(files))), *later]


def enqueue(dataset: Dataset, recipe: Recipe) -> None:
    """Ask for a new preparation. Wake the runner once the transaction has committed."""
    dataset.wanted = recipe.model_dump(mode="json")
    dataset.job, dataset.status, dataset.progress, dataset.error = new_id(), Status.QUEUED, 0.0, None


def _variant_name(name: str, options: dict[str, Any]) -> str:
    """Such as "book (sheet May).xlsx"."""
    words = {"None": "automatic", "True": "on", "False": "off", "\t": "tab", " ": "space"}
    parts = (f"{option} {words.get(str(value), value)}"[:40] for option, value in options.items())
    changes = re.sub(r"[/\\]", " ", ", ".join(parts))
    path = PurePosixPath(name)
    return display_name(f"{path.stem} ({changes}){path.suffix}")


def _drop_sample_if_unused(db: Session, dataset: Dataset) -> None:
    """Forget a sample that no session uses, so that new options need not make a new dataset."""
    if db.scalar(select(LabellingSession.id).filter_by(dataset_id=dataset.id).limit(1)) is None:
        dataset.recipe = dataset.rows_key = dataset.geometry_key = None
        dataset.kind, dataset.rows, dataset.features, dataset.warnings = None, None, None, []


def _keep_references_hidden(db: Session, dataset: Dataset, recipe: Recipe) -> None:
    roles = recipe.options.roles or {}
    for column in db.scalars(select(LabellingSession.reference_from).filter_by(dataset_id=dataset.id)):
        if column and roles.get(column) in COMPARED_ROLES:
            raise Conflict(
                f"{quote(column)} is a session’s hidden reference, so rows cannot be compared by it. "
                "Take the reference off in that session’s settings first."
            )


class Datasets:
    def __init__(
        self, database: Database, storage: Storage, runner: Runner, prepared: PreparedDatasets
    ) -> None:
        self._database, self._storage, self._runner, self._prepared = database, storage, runner, prepared

    @contextmanager
    def receiving(self) -> Iterator[DatasetFolder]:
        """A folder to stream an upload into. It goes away unless it is passed to `add`."""
        draft = DatasetFolder(self._storage.incoming / new_id())
        draft.uploads.mkdir(parents=True)
        try:
            yield draft
        finally:
            remove(draft.path)

    @contextmanager
    def registering(self, draft: DatasetFolder, dataset: Dataset) -> Iterator[Session]:
        """Add the dataset and move `draft` into place in one transaction, so no sweep can come between."""
        folder = self._storage.dataset(dataset.id).path
        draft.set_owner(self._database.name)
        flush_folder(draft.path)  # before the transaction, so that no answer waits for this slow step
        committing = False
        try:
            with self._database.write() as db:
                move_folder(draft.path, folder)
                db.add(dataset)
                db.flush()
                yield db
                db.flush()
                committing = True
        except Exception as error:
            # After a lost connection the commit may have succeeded, and then needs the files.
            if not committing or trouble_behind(error):
                remove(folder)
            raise

    def add(self, draft: DatasetFolder, files: list[str], recipe: Recipe, name: str | None = None) -> Dataset:
        files = received_names(draft, files)
        name = name or upload_name(files)
        wanted = recipe.model_dump(mode="json") | {"edition": EDITION}
        dataset = Dataset(id=new_id(), name=name, files=files, job=new_id(), wanted=wanted)
        with self.registering(draft, dataset):
            pass
        self._runner.wake()
        return dataset

    def get(self, dataset_id: str) -> Dataset:
        with self._database.read() as db:
            dataset = find_dataset(db, dataset_id)
        return self._runner.with_unrecorded_failure(dataset)

    def open(self, dataset_id: str) -> Prepared:
        return self._prepared.open(self.get(dataset_id))

    def rows(self, dataset: Dataset) -> Rows | None:
        """Its rows, if labelling can start."""
        return self._prepared.open(dataset).rows if dataset.geometry_key else None

    def rows_so_far(self, dataset: Dataset) -> Rows | None:
        """Its rows as soon as they are read, which may be long before labelling can start."""
        if dataset.geometry_key or not dataset.job:
            return self.rows(dataset)
        folder = self._storage.dataset(dataset.id)
        paths = map(folder.rows, (Recipe(**dataset.wanted).rows_key, SAMPLE_PREFIX + dataset.job))
        return next((Rows(path) for path in paths if path.exists()), None)

    def all(self) -> Sequence[Dataset]:
        with self._database.read() as db:
            stored = db.scalars(select(Dataset).order_by(Dataset.created_at.desc())).all()
        return [self._runner.with_unrecorded_failure(dataset) for dataset in stored]

    def rename(self, dataset_id: str, name: str) -> Dataset:
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            dataset.name = dataset_name(name)
            own = update(LabellingSession).filter_by(dataset_id=dataset.id)
            db.execute(own.values(version=LabellingSession.version + 1))  # cached sessions hold the old name
        return dataset

    def cancel(self, dataset_id: str) -> Dataset:
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            if dataset.job is None:
                raise Conflict("The dataset is not being prepared, so there is nothing to cancel.")
            ended = addition_ids(dataset.wanted)
            for name, value in failure(dataset, "Preparation was cancelled.").items():
                setattr(dataset, name, value)
        self._storage.dataset(dataset.id).keep_additions(addition_ids(dataset.wanted), ended)
        return dataset

    def dismiss_error(self, dataset_id: str) -> None:
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            if dataset.status == Status.FAILED:
                raise Conflict("The dataset could not be prepared. Prepare it again, or delete it.")
            dataset.error = None
            dataset.wanted = {name: value for name, value in dataset.wanted.items() if name != QUESTIONED}

    def prepare_again(self, dataset_id: str, changes: Options | None = None) -> Dataset:
        """Queue a new preparation. If the rows may change, return a new dataset, as answers name rows."""
        changes = changes or Options()
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            db.refresh(dataset, with_for_update=True)
            if not dataset.files:
                return dataset  # nothing can read it, as its error says
            recipe = Recipe(**dataset.wanted).changed(changes)
            if dataset.on_sample and recipe != Recipe(**dataset.recipe or {}):
                _drop_sample_if_unused(db, dataset)
            rows = self.rows(dataset)
            altered = rows and recipe.row_changes(Recipe(**dataset.recipe or {}), rows.manifest.options)
            if not altered:
                _keep_references_hidden(db, dataset, recipe)
                enqueue(dataset, recipe)
        if altered:
            if "roles" not in changes.model_fields_set:
                recipe.options.roles = None  # they name columns that may be gone
            recipe.parted = []  # they name rows that may have moved
            if not altered.keys() <= SAME_DATA:
                recipe.additions = []
            return self._add_copy(dataset, recipe, _variant_name(dataset.name, altered))
        self._runner.wake()
        return dataset

    def part(self, dataset_id: str, row: int, *, parted: bool) -> Dataset:
        """Make a reference a paper of its own, or take that back. Repeating it changes nothing."""
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            db.refresh(dataset, with_for_update=True)
            prepared, recipe = self._prepared.open(dataset), Recipe(**dataset.wanted)
            prepared.check_row(row)
            prepared.require_all_rows("Parting duplicates")
            if (row in recipe.parted) == parted:
                return dataset
            if parted and row not in {*prepared.duplicates, *prepared.duplicates.values()}:
                raise Conflict(f"Row {row} has no duplicate, so there is nothing to part.")
            recipe.parted = sorted({*recipe.parted} ^ {row})
            enqueue(dataset, recipe)
        self._runner.wake()
        return dataset

    def _add_copy(self, dataset: Dataset, recipe: Recipe, name: str) -> Dataset:
        originals = uploaded_files(self._storage.dataset(dataset.id), dataset.files, recipe)
        with self.receiving() as draft:
            for original, copy in zip(originals, uploaded_files(draft, dataset.files, recipe), strict=True):
                copy.parent.mkdir(exist_ok=True)
                try:
                    copy.hardlink_to(original)
                except OSError:  # not every file system has links
                    shutil.copyfile(original, copy)
            return self.add(draft, dataset.files, recipe, name)

    def delete(self, dataset_id: str) -> None:
        try:
            with self._database.write() as db:
                db.delete(find_dataset(db, dataset_id))
        except Exception as error:
            if trouble_behind(error) is not FULL:
                raise
            delete_without_room(self._database, self._storage, self.get(dataset_id))
        self._storage.dataset(dataset_id).delete()

    def sweep(self) -> None:
        sweep_uploads(self._storage)
        sweep_datasets(self._database, self._storage)


def tidy_name(name: str) -> str:
    """Put a name on one line. The result is empty if the name has no visible character."""
    name = " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", name).split())
    return name if any(letter.isprintable() for letter in name.replace(" ", "")) else ""


def checked_name(name: str) -> str:
    if len(name := tidy_name(name)) > LONGEST_NAME:
        raise Invalid(f"A name has at most {LONGEST_NAME} characters.")
    return name


def dataset_name(name: str) -> str:
    if not (name := checked_name(name)):
        raise Invalid("A dataset's name cannot be blank.")
    return name
