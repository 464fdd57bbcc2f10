"""Adding, finding, cancelling and deleting datasets."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.db.database import Database
from app.db.models import Dataset, Status, new_id
from app.errors import Conflict, Invalid, NotFound
from app.geometry_options import GeometryOptions
from app.jobs.messages import Recipe
from app.jobs.runner import Runner, failure
from app.options import ReadOptions
from app.services.prepared import Prepared, PreparedDatasets
from app.storage import DatasetFolder, Storage, publish, remove

DEMO_NAME = "Handwritten digits (demo)"
ABANDONED_SECONDS = 3600


def find_dataset(db: Session, dataset_id: str) -> Dataset:
    dataset = db.get(Dataset, dataset_id) if dataset_id.isalnum() else None
    if dataset is None:
        raise NotFound("There is no such dataset. It may have been deleted.")
    return dataset


def display_name(filename: str) -> str:
    """A file's name without its folders or control characters. It is only ever shown."""
    name = re.sub(r"[\x00-\x1f\x7f]", "", re.split(r"[/\\]", filename)[-1]).strip()
    return name[-200:] or "upload"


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

    def add(self, draft: DatasetFolder, files: list[str], recipe: Recipe, name: str | None = None) -> Dataset:
        if not files:
            raise Invalid("The request holds no file. Send it as a multipart part named 'file'.")
        files = [display_name(file) for file in files]
        if all(draft.upload(number).stat().st_size == 0 for number in range(len(files))):
            raise Invalid(f"The file {files[0]} is empty.")
        name = name or (files[0] if len(files) == 1 else f"{files[0]} and {len(files) - 1} more")
        dataset = Dataset(
            id=new_id(), name=name, files=files, job=new_id(), wanted=recipe.model_dump(mode="json")
        )
        folder = self._storage.dataset(dataset.id).path
        publish(draft.path, folder)
        try:
            with self._database.write() as db:
                db.add(dataset)
        except Exception:
            remove(folder)
            raise
        self._runner.wake()
        return dataset

    def add_demo(self) -> Dataset:
        from sklearn.datasets import load_digits

        with self.receiving() as draft:
            with draft.upload(0).open("wb") as file:
                np.save(file, load_digits().data.astype(np.uint8))
            return self.add(draft, ["digits.npy"], Recipe(options=ReadOptions(image_shape=(8, 8))), DEMO_NAME)

    def get(self, dataset_id: str) -> Dataset:
        with self._database.read() as db:
            return find_dataset(db, dataset_id)

    def open(self, dataset_id: str) -> Prepared:
        return self._prepared.open(self.get(dataset_id))

    def all(self) -> Sequence[Dataset]:
        with self._database.read() as db:
            return db.scalars(select(Dataset).order_by(Dataset.created_at.desc())).all()

    def cancel(self, dataset_id: str) -> Dataset:
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            if dataset.job is None:
                raise Conflict("The dataset is not being prepared, so there is nothing to cancel.")
            for name, value in failure(dataset, "Preparation was cancelled.").items():
                setattr(dataset, name, value)
        return dataset

    def prepare_again(self, dataset_id: str, changes: GeometryOptions | None = None) -> Dataset:
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            recipe = Recipe(**dataset.wanted).changed(changes or GeometryOptions())
            dataset.wanted = recipe.model_dump(mode="json")
            dataset.job, dataset.status, dataset.progress, dataset.error = new_id(), Status.QUEUED, 0.0, None
        self._runner.wake()
        return dataset

    def delete(self, dataset_id: str) -> None:
        with self._database.write() as db:
            db.delete(find_dataset(db, dataset_id))
        self._prepared.forget(dataset_id)
        remove(self._storage.dataset(dataset_id).path)

    def sweep(self) -> None:
        """Remove uploads that a crash cut short. A recent one may be another process's, still arriving."""
        for draft in self._storage.incoming.iterdir():
            touched = max(path.stat().st_mtime for path in (draft, *draft.rglob("*")))
            if time.time() - touched > ABANDONED_SECONDS:
                remove(draft)
