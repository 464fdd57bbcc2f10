"""Labelling rows that arrive later. Only the Apply page keeps them, and only for a while."""

import json
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from app.errors import Conflict, Invalid, NotFound
from app.jobs.applying import Applied
from app.jobs.messages import ApplyJob
from app.jobs.process import WarmWorkers
from app.options.reading import ReadOptions
from app.services.data.datasets import received_names
from app.services.data.growth import AddingOptions, Growth
from app.services.labelling.sessions import Sessions
from app.settings import ServerSettings
from app.store.db.models import new_id
from app.store.folders import DatasetFolder, Storage, is_old, move_folder
from app.store.frozen import Card, FrozenModel

KEPT_FILE = "kept.json"


class Kept(BaseModel):
    """A file that the Apply page has labelled."""

    folder: Path = Field(Path(), exclude=True)
    card: Card
    files: list[str]
    options: AddingOptions

    @cached_property
    def applied(self) -> Applied:
        return Applied(self.folder, self.card)

    @property
    def is_added(self) -> bool:
        return not DatasetFolder(self.folder).uploads.exists()


class Applying:
    def __init__(
        self, storage: Storage, sessions: Sessions, growth: Growth, settings: ServerSettings
    ) -> None:
        self._storage, self._sessions, self._growth = storage, sessions, growth
        self._limits = settings.limits
        # One more than may prepare datasets, so that single rows need not wait for as many batches.
        self.workers = WarmWorkers("app.jobs.model_worker", settings.preparations + 1)

    def label(
        self, model: FrozenModel, draft: DatasetFolder, files: list[str], options: ReadOptions, scores: bool
    ) -> Applied:
        """The files in `draft` with their labels. Their rows last as long as `draft` does."""
        return self._label(model, draft, received_names(draft, files), options, scores)

    def _label(
        self, model: FrozenModel, draft: DatasetFolder, names: list[str], options: ReadOptions, scores: bool
    ) -> Applied:
        uploads = [(name, draft.upload(at)) for at, name in enumerate(names)]
        job = ApplyJob(
            model=model.folder,
            uploads=uploads,
            options=options,
            limits=self._limits,
            scores=scores,
            folder=draft.path,
        )
        if error := self.workers.run(job).error:
            raise Invalid(error)
        return Applied(draft.path, model.card)

    def label_values(self, model: FrozenModel, draft: DatasetFolder, rows: Sequence[Any]) -> Applied:
        """The same for rows that came as JSON. They are read as a file would be."""
        name = _write_rows(rows, draft.upload(0), model.card.kind)
        applied = self._label(model, draft, [name], ReadOptions(decimal="."), scores=True)
        if len(applied.codes) != len(rows):
            raise Invalid(
                f"These {len(rows):,} rows were read as {len(applied.codes):,}. Send them as a file."
            )
        return applied

    def keep(
        self,
        session_id: str,
        model: FrozenModel,
        draft: DatasetFolder,
        files: list[str],
        options: AddingOptions,
    ) -> str:
        """Label the files, and keep them for an hour under the key that is returned."""
        reading = ReadOptions(**options.model_dump(include=set(ReadOptions.model_fields)))
        kept = Kept(card=model.card, files=received_names(draft, files), options=options)
        self._label(model, draft, kept.files, reading, scores=True)
        (draft.path / KEPT_FILE).write_text(kept.model_dump_json(exclude_unset=True), encoding="utf-8")
        move_folder(draft.path, self._place(session_id, key := new_id()))
        return key

    def kept(self, session_id: str, key: str) -> Kept | None:
        if not (folder := self._place(session_id, key)).exists() or is_old(folder):
            return None
        kept = Kept.model_validate_json((folder / KEPT_FILE).read_bytes())
        kept.folder = folder
        return kept

    def require_kept(self, session_id: str, key: str) -> Kept:
        if (kept := self.kept(session_id, key)) is None:
            raise NotFound("A file's labels are kept for an hour, and these are gone. Drop the file again.")
        return kept

    def add_kept(self, session_id: str, key: str) -> None:
        """Add the file's rows to the session's dataset."""
        if (kept := self.require_kept(session_id, key)).is_added:
            raise Conflict("These rows have been added already.")
        dataset = self._sessions.state(session_id).dataset
        self._growth.add(dataset.id, DatasetFolder(kept.folder), kept.files, kept.options)

    def _place(self, session_id: str, key: str) -> Path:
        models = self._storage.dataset(self._sessions.state(session_id).dataset.id).models
        return models / f"labelled-{session_id}-{key if re.fullmatch('[0-9a-f]{1,32}', key) else ''}"


def _write_rows(rows: Sequence[Any], path: Path, kind: str) -> str:
    """Write the rows as a file, and return its name."""
    if kind in ("scene", "images"):
        raise Invalid("Send pictures and scenes as a file, in a multipart part named 'file'.")
    if kind == "array":
        try:
            numbers = np.array(rows)
        except ValueError:
            numbers = np.empty(0)
        if numbers.ndim < 2 or numbers.dtype.kind not in "iuf":
            raise Invalid("This model takes rows that are lists of numbers, all of one length.")
        with path.open("wb") as file:
            np.save(file, numbers.reshape(len(rows), -1))
        return "rows.npy"
    if not (all(isinstance(row, dict) for row in rows) or all(isinstance(row, str) for row in rows)):
        raise Invalid("This model takes rows that are objects with the dataset's columns, or bare texts.")
    lines = (json.dumps({"text": row} if isinstance(row, str) else row) + "\n" for row in rows)
    path.write_text("".join(lines), encoding="ascii")
    return "rows.jsonl"
