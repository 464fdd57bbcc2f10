"""Labelling rows that arrive later. Nothing of them is kept."""

import threading
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from app.errors import Conflict, Invalid
from app.jobs.messages import ArrivalsJob, Recipe
from app.jobs.process import run_in_process
from app.options.reading import ReadOptions
from app.services.data.datasets import display_name
from app.services.labelling.sessions import Sessions
from app.settings import ServerSettings
from app.store.folders import DatasetFolder, Storage
from app.store.rows import Rows
from land_core import Suggestions
from land_core.numerics.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class LabelledArrivals:
    rows: Rows
    classes: list[str]
    codes: Ints
    confidence: Floats
    unlike: Flags
    novelty: Floats


class Arrivals:
    def __init__(self, storage: Storage, sessions: Sessions, settings: ServerSettings) -> None:
        self._storage, self._sessions, self._limits = storage, sessions, settings.limits
        self._places = threading.BoundedSemaphore(settings.preparations)

    def label(
        self, session_id: str, draft: DatasetFolder, files: list[str], options: ReadOptions
    ) -> LabelledArrivals:
        """The files in `draft` with their labels. Their rows last as long as `draft` does."""
        state = self._sessions.state(session_id)
        state.prepared.require_all_rows("Labelling another file")
        names = self._sessions.open(session_id).learners.names(state)
        if not state.answers and len(names) < 2 and not state.suggested.taught:
            raise Conflict("This labelling session has no answers yet, so it cannot label new rows.")
        if not files:
            raise Invalid("The request holds no file. Send it as a multipart part named 'file'.")
        dataset = state.dataset
        job = ArrivalsJob(
            folder=draft.path,
            files=[display_name(name) for name in files],
            options=options,
            limits=self._limits,
            rows=state.prepared.rows.folder,
            geometry=self._storage.dataset(dataset.id).geometry(dataset.geometry_key or ""),
            spatial_weight=Recipe(**dataset.recipe or {}).geometry.spatial_weight,
            strategy=state.session.strategy,
            answers=list(state.training_labels.items()),
            names={class_id: vector.tolist() for class_id, vector in names.items()},
            suggestions=list(_saved(state.suggested.for_engine(), draft.path)),
            new_rows=draft.rows("new"),
            output=draft.path / "labels.npz",
        )
        with self._places, closing(run_in_process(job, "app.jobs.arrivals_worker")) as reports:
            last = next(filter(None, reports))
        if last.error:
            raise Invalid(last.error)
        with np.load(job.output) as found:
            classes = [state.classes[class_id].name for class_id in found["classes"].tolist()]
            columns = (found[name] for name in ("codes", "confidence", "unlike", "novelty"))
            return LabelledArrivals(Rows(job.new_rows), classes, *columns)


def _saved(sources: list[Suggestions], folder: Path) -> Iterator[Path]:
    for number, source in enumerate(sources):
        path, certainty = folder / f"suggestions-{number}.npz", source.certainty
        np.savez(
            path, labels=source.labels, codes=source.codes, certainty=() if certainty is None else certainty
        )
        yield path
