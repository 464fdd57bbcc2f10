"""Labelling rows that arrive later. Nothing of them is kept."""

import threading
from collections.abc import Iterator
from contextlib import closing
from typing import IO

from app.errors import Conflict, Invalid
from app.jobs.messages import ArrivalsJob, Recipe
from app.jobs.process import run_in_process
from app.options.reading import ReadOptions
from app.services.data.datasets import display_name
from app.services.labelling.sessions import Sessions
from app.settings import ServerSettings
from app.store.folders import DatasetFolder, Storage

BLOCK_BYTES = 2**20


class Arrivals:
    def __init__(self, storage: Storage, sessions: Sessions, settings: ServerSettings) -> None:
        self._storage, self._sessions, self._limits = storage, sessions, settings.limits
        self._places = threading.BoundedSemaphore(settings.preparations)

    def label(
        self, session_id: str, draft: DatasetFolder, files: list[str], options: ReadOptions, raw: bool
    ) -> Iterator[bytes]:
        """The files in `draft` as CSV with their labels. The result can be read after `draft` is gone."""
        state = self._sessions.state(session_id)
        names = self._sessions.open(session_id).names(state)
        if not state.answers and len(names) < 2:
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
            answers=[(row, state.classes[class_id].name) for row, class_id in state.lessons.items()],
            names={state.classes[class_id].name: vector.tolist() for class_id, vector in names.items()},
            output=draft.path / "labels.csv",
            raw=raw,
        )
        with self._places, closing(run_in_process(job, "app.arrivals_worker")) as reports:
            last = next(filter(None, reports))
        if last.error:
            raise Invalid(last.error)
        return _blocks(job.output.open("rb"))


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while block := file.read(BLOCK_BYTES):
            yield block
