"""Freezing a session as a model, and keeping such models."""

import os
import weakref
from dataclasses import replace
from importlib.metadata import version
from math import ceil, floor
from pathlib import Path

from sqlalchemy import func, select

from app.errors import Conflict, NotFound
from app.features.extraction import stored_fit
from app.jobs.messages import Recipe
from app.phrases import counted
from app.services.data.datasets import checked_name
from app.services.labelling.sessions import Sessions
from app.services.trust.audits import Audits
from app.services.trust.claims import Claims
from app.session.learners import for_engine, new_learner
from app.session.open_session import MISSING, OpenSession
from app.session.state import State
from app.store.db.database import Database
from app.store.db.frozen_models import ModelRecord, model_folders
from app.store.db.models import Dataset, LabellingSession, new_id, now
from app.store.folders import Storage, atomic_folder, is_old, remove
from app.store.frozen import Card, FrozenModel, ModelClass, save_model
from app.store.rows import Rows
from land_core.labelling.new_rows import without_positions


class Models:
    def __init__(self, database: Database, storage: Storage, sessions: Sessions, audits: Audits) -> None:
        self._database, self._storage, self._sessions, self._audits = database, storage, sessions, audits

    def freeze(self, session_id: str, name: str) -> FrozenModel:
        name, folder = checked_name(name), self._write(session_id)
        with self._database.write() as db:
            if db.get(LabellingSession, session_id, with_for_update=True) is None:
                raise NotFound(MISSING)
            last = db.scalar(select(func.max(ModelRecord.number)).filter_by(session_id=session_id)) or 0
            db.add(ModelRecord(session_id=session_id, number=last + 1, name=name, folder=folder.name))
        return self.get(session_id, last + 1)

    def all(self, session_id: str) -> list[FrozenModel]:
        """Newest first."""
        folder, records = self._records(session_id)
        return [_opened(folder, record) for record in records if record.folder]

    def get(self, session_id: str, number: int | None) -> FrozenModel:
        """Without a `number`, the session as it is now. That model's files last for as long as it is held."""
        if number is None:
            return self._of_present(session_id)
        folder, records = self._records(session_id)
        record = next((each for each in records if each.number == number), None)
        if record is None or record.folder is None:
            raise NotFound(
                f"Model {number} was deleted." if record else f"This session has no model {number}."
            )
        return _opened(folder, record)

    def delete(self, session_id: str, number: int) -> None:
        folder = self.get(session_id, number).folder
        with self._database.write() as db:
            if record := db.get(ModelRecord, (session_id, number)):
                record.folder = None
        remove(folder)

    def delete_session(self, session_id: str) -> None:
        folder, records = self._records(session_id)
        self._sessions.delete(session_id)
        for record in records:
            if record.folder:
                remove(folder / record.folder)

    def sweep(self) -> None:
        """Remove what no record names, unless it is so recent that it may be in use."""
        for folder in self._storage.datasets.glob("*/models"):
            old = [each for each in folder.glob("*") if is_old(each)]
            with self._database.read() as db:
                is_ours = db.get(Dataset, folder.parent.name)  # the wrong database must destroy nothing
                named = model_folders(db, folder.parent.name)
            for each in old if is_ours else ():
                if each.name not in named:
                    remove(each)

    def _records(self, session_id: str) -> tuple[Path, list[ModelRecord]]:
        """It opens no dataset, so frozen models serve while theirs is being prepared again."""
        query = select(ModelRecord).filter_by(session_id=session_id).order_by(ModelRecord.number.desc())
        with self._database.read() as db:
            session = db.get(LabellingSession, session_id) if session_id.isalnum() else None
            if session is None:
                raise NotFound(MISSING)
            return self._storage.dataset(session.dataset_id).models, list(db.scalars(query))

    def _of_present(self, session_id: str) -> FrozenModel:
        opened = self._sessions.open(session_id)
        state = opened.state()
        key = state.session.version, state.dataset.geometry_key, state.dataset.name
        return opened.derived(self._unlisted, state, key, is_valid=lambda model: _touched(model.folder))

    def _unlisted(self, opened: OpenSession, state: State) -> FrozenModel:
        """A model that no record names. Its folder is removed once nobody holds it."""
        model = FrozenModel(self._write(opened.id))
        weakref.finalize(model, remove, model.folder)
        return model

    def _write(self, session_id: str) -> Path:
        """Freeze the session into a new folder, which no record names yet."""
        from app.jobs.fitting import keep_scene_fit, weight_in_use

        self._sessions.state(session_id).prepared.require_all_rows("Labelling another file")
        claims = self._audits.claims(session_id)
        state, learners = claims.labels.state, self._sessions.open(session_id).learners
        rows, dataset = state.prepared.rows, state.dataset
        weight = weight_in_use(rows, Recipe(**dataset.recipe or {}).geometry.spatial_weight)
        if weight:
            learner = new_learner(state, without_positions(state.prepared.geometry), {}, {})
            learner.restore(for_engine(state))
        else:
            learner = learners.copy(state)
        if not (predictor := learner.predictor()).classes:
            raise Conflict("This labelling session has no answers yet, so it cannot label new rows.")
        place = {class_id: at for at, class_id in enumerate(state.classes)}
        predictor = replace(predictor, classes=tuple(map(place.__getitem__, predictor.classes)))
        (models := self._storage.dataset(dataset.id).models).mkdir(exist_ok=True)
        with atomic_folder(folder := models / new_id()) as draft:
            save_model(draft, _card(claims, weight), predictor, rows)
            if rows.manifest.scene_shape:
                keep_scene_fit(rows, draft)
        return folder


def _opened(folder: Path, record: ModelRecord) -> FrozenModel:
    model = FrozenModel(folder / (record.folder or ""))
    model.card.name, model.card.number = record.name, record.number
    return model


def _touched(folder: Path) -> bool:
    """Keep it from a sweep, unless that has come already."""
    try:
        os.utime(folder)
    except FileNotFoundError:
        return False
    return True


def _card(claims: Claims, spatial_weight: float) -> Card:
    state, counts = claims.labels.state, claims.labels.counts
    manifest, (encoder, revision) = state.prepared.rows.manifest, _encoder(state.prepared.rows)
    return Card(
        created_at=now(),
        land_version=version("land-labelling"),
        dataset=state.dataset.name,
        kind=manifest.kind,
        rows=manifest.rows,
        answers=len(state.ledger.answers),
        classes=[
            ModelClass(name=c.name, colour=c.colour, count=counts[c.id]) for c in state.classes.values()
        ],
        multilabel=state.multilabel,
        claims=_sentences(claims),
        encoder=encoder,
        encoder_revision=revision,
        spatial_weight=spatial_weight,
        truth_names=manifest.class_names,
    )


def _encoder(rows: Rows) -> tuple[str | None, str | None]:
    from app.features.images.choice import NO_MODEL, stored_record

    if (pictures := stored_record(rows.folder)) and pictures.name != NO_MODEL:
        return pictures.name, pictures.revision or None
    texts = stored_fit(rows.folder, "text_model") or {}
    return str(texts.get("model", "")) or None, str(texts.get("revision", "")) or None


def _sentences(claims: Claims) -> list[str]:
    """What stands of the dataset's own labels."""
    found = []
    if (proof := claims.proof()) and proof.stands:
        found += [proof.statement, *proof.claim.reasons, *proof.claim.assumes]
    elif (audit := claims.audit) and audit.claim and (score := audit.blind) and score.estimate:
        low, high = score.estimate.interval_all_rows
        found.append(
            f"Audit {audit.number} found {score.correct:,} of {counted(score.answered, 'random row')} right, "
            f"for a 95% interval of {floor(100 * low)}% to {ceil(100 * high)}%."
        )
        found += [audit.claim.covers, *audit.claim.reasons, *audit.claim.assumes]
    return list(dict.fromkeys(found))
