"""Prepared datasets, opened once and shared by their labelling sessions."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from app.errors import Conflict, NotFound
from app.jobs.messages import Recipe
from app.readers.references.fields import fields_of
from app.store.db.models import Dataset, Status
from app.store.folders import Storage
from app.store.geometry_files import load_geometry
from app.store.rows import Rows
from land_core import Finder, Geometry
from land_core.labelling.labels import distinct_rows

Key = TypeVar("Key")
Value = TypeVar("Value")


class Cache(Generic[Key, Value]):
    """Drops the least recently used. `build` runs under the cache's lock, so it must be quick."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Key, Value] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Key, build: Callable[[], Value]) -> Value:
        with self._lock:
            if key not in self._values:
                self._values[key] = build()
                if len(self._values) > self._size:
                    self._values.popitem(last=False)
            self._values.move_to_end(key)
            return self._values[key]

    def drop(self, unwanted: Callable[[Value], bool]) -> None:
        with self._lock:
            for key in [key for key, value in self._values.items() if unwanted(value)]:
                del self._values[key]


@dataclass(frozen=True, eq=False)
class Prepared:
    dataset_id: str
    rows: Rows
    geometry: Geometry
    features_key: str = ""  # stays the same when rows are added
    sample: int = 0  # how many rows the geometry covers, while the others are still to be embedded
    _caches: dict[str, Cache[Any, Any]] = field(default_factory=dict, init=False)

    def cache(self, name: str, size: int) -> Cache[Any, Any]:
        """A named cache for results that depend only on this dataset. It is freed when the dataset is."""
        return self._caches.setdefault(name, Cache(size))

    def require_all_rows(self, wanted: str) -> None:
        """`wanted` is the subject of the refusal, such as "An audit"."""
        if self.sample:
            raise Conflict(
                f"{wanted} needs all {self.geometry.rows:,} rows, and only a sample of {self.sample:,} is in "
                "so far. Try again once the dataset is ready. All answers are kept."
            )

    @cached_property
    def finder(self) -> Finder:
        return Finder(self.geometry, self.titles())

    @cached_property
    def duplicates(self) -> dict[int, int]:
        """Among references, from each duplicate to the row that is kept for its paper."""
        if not fields_of(self.rows.manifest):
            return {}
        standing, copy_of = distinct_rows(self.geometry)
        kept = standing[copy_of]
        rows = np.flatnonzero((kept != np.arange(len(kept))) & self.geometry.usable)
        return dict(zip(rows.tolist(), kept[rows].tolist(), strict=True))

    @cached_property
    def papers(self) -> dict[int, list[int]]:
        """By its kept row, the rows of each paper that has several, with the kept one first."""
        papers: dict[int, list[int]] = {}
        for row, kept in self.duplicates.items():
            papers.setdefault(kept, [kept]).append(row)
        return dict(sorted(papers.items()))

    def copies(self, row: int) -> list[int]:
        """All rows of that row's paper, with the kept one first."""
        return self.papers.get(self.duplicates.get(row, row)) or [row]

    def titles(self) -> dict[int, str] | None:
        """The first lines of the points' texts, if most are short beside the rest."""
        from app.features.texts.queries import texts_of

        rows = self.geometry.points.first_row
        texts = texts_of(self.rows, rows) or []
        lines = [text.partition("\n")[0] for text in texts]
        titled = sum(3 * len(line) < len(text) for line, text in zip(lines, texts, strict=True))
        return dict(zip(rows.tolist(), lines, strict=True)) if 2 * titled > len(rows) else None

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
            geometry = load_geometry(folder.geometry(geometry_key), rows)
            recipe = Recipe(**dataset.recipe or {})
            features_key = recipe.features_key if recipe.additions else rows_key
            sample = int(geometry.usable.sum()) if dataset.on_sample else 0
            return Prepared(dataset.id, rows, geometry, features_key, sample)

        return self._cache.get((dataset.id, geometry_key), load)

    def forget(self, dataset_id: str) -> None:
        """Let go of a deleted dataset's files, which take up disk for as long as they are mapped."""
        self._cache.drop(lambda prepared: prepared.dataset_id == dataset_id)
        for listener in self.on_forget:
            listener(dataset_id)
