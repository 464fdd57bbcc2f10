"""Prepared datasets, opened once and shared by their labelling sessions."""

from collections.abc import Callable
from dataclasses import dataclass

from app.errors import Conflict, NotFound
from app.jobs.messages import Recipe
from app.services.state.cache import Cache
from app.store.db.models import Dataset, Status
from app.store.folders import Storage
from app.store.geometry_files import load_geometry
from app.store.rows import Rows
from land_core import Geometry


@dataclass(frozen=True, eq=False)
class Prepared:
    dataset_id: str
    rows: Rows
    geometry: Geometry
    features_key: str = ""  # stays the same when rows are added

    def check_row(self, row: int) -> None:
        if not 0 <= row < self.geometry.rows:
            raise NotFound(f"There is no row {row}: rows run from 0 to {self.geometry.rows - 1}.")


class PreparedDatasets:
    def __init__(self, storage: Storage, size: int) -> None:
        self._storage = storage
        self._cache: Cache[tuple[str, str], Prepared] = Cache(size)
        self.on_forget: list[Callable[[str], None]] = []

    def open(self, dataset: Dataset) -> Prepared:
        rows_key, geometry_key = dataset.rows_key, dataset.geometry_key
        if not (rows_key and geometry_key):
            if dataset.status == Status.FAILED:
                raise Conflict(f"The dataset could not be prepared. {dataset.error}")
            raise Conflict("The dataset is not ready yet. Wait until its status is 'ready'.")
        folder = self._storage.dataset(dataset.id)

        def load() -> Prepared:
            rows = Rows(folder.rows(rows_key))
            geometry, recipe = (
                load_geometry(folder.geometry(geometry_key), rows),
                Recipe(**dataset.recipe or {}),
            )
            return Prepared(dataset.id, rows, geometry, recipe.features_key if recipe.additions else rows_key)

        return self._cache.get((dataset.id, geometry_key), load)

    def forget(self, dataset_id: str) -> None:
        """Let go of a deleted dataset's files, which take up disk for as long as they are mapped."""
        self._cache.drop(lambda prepared: prepared.dataset_id == dataset_id)
        for listener in self.on_forget:
            listener(dataset_id)
