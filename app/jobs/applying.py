"""Labelling new rows with a frozen model. The server's workers, the command and the client all use this."""

from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from scipy.special import bdtrc

from app.errors import Invalid
from app.jobs.messages import ApplyJob
from app.store.frozen import Card, FrozenModel
from app.store.rows import Rows
from land_core.labelling.novelty import p_values_of

ROWS_FOLDER, LABELS_FILE = "rows", "labels.npz"
WARM_MODELS = 4
STRANGE = 0.02  # the share of a dataset's own rows that would count as strangers
CLEARLY_MORE = 2.5

_opened = lru_cache(WARM_MODELS)(FrozenModel)  # A model's folder never changes.


def apply_model(job: ApplyJob) -> None:
    """Read the job's files as the model's dataset was read, and label them, for `Applied` to open."""
    from app.features.texts.queries import texts_of
    from app.ingest import Upload, ingest
    from app.jobs.fitting import geometry_input

    model, known = _opened(job.model), Rows(job.model)
    (folder := job.folder / ROWS_FOLDER).mkdir()
    uploads = [Upload(name, path) for name, path in job.uploads]
    ingest(uploads, job.options, job.limits, folder, lambda stage, done: None, like=known)
    rows, predictor = Rows(folder), model.predictor
    if (rows.manifest.kind == "scene") != (known.manifest.kind == "scene"):
        raise Invalid("A scene's answers can label only another scene, and other data's answers no scene.")
    if rows.features.shape[1] != known.features.shape[1]:
        raise Invalid(
            f"The new rows have {rows.manifest.features:,} features, not {known.manifest.features:,}."
        )
    with geometry_input(rows, model.card.spatial_weight, job.folder, like=known) as features:
        texts = texts_of(rows, np.arange(rows.manifest.rows)) if predictor.placement.words else None
        found, unlike = predictor.predict(features, texts=texts, inner=rows.inner, scores=job.scores)
    usable, places = True if rows.usable is None else rows.usable, np.array(predictor.classes)
    scores = np.zeros((len(unlike), len(model.card.classes) * job.scores), np.float32)
    if found.scores is not None:
        scores[:, places] = found.scores
    np.savez(
        job.folder / LABELS_FILE,
        codes=np.where(usable, places[found.codes], -1),
        confidence=np.where(usable, found.confidence, np.nan),
        unlike=unlike & usable,
        novelty=np.asarray(found.novelty),
        scores=scores,
    )


class Applied:
    """New rows with their labels. The `codes` are positions among the card's classes, or -1."""

    def __init__(self, folder: Path, card: Card) -> None:
        self.rows, self.card = Rows(folder / ROWS_FOLDER), card
        with np.load(folder / LABELS_FILE) as stored:
            self.codes, self.confidence = stored["codes"], stored["confidence"]
            self.unlike, self.novelty, self.scores = stored["unlike"], stored["novelty"], stored["scores"]

    @cached_property
    def counts(self) -> list[int]:
        """For each of the card's classes."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.card.classes)).tolist()

    @cached_property
    def strangers(self) -> np.ndarray:
        """The rows that may be of a new kind, the strangest first."""
        rows = np.flatnonzero((self.codes >= 0) & (self.unlike | (p_values_of(self.novelty) <= STRANGE)))
        return rows[np.argsort(-self.novelty[rows], kind="stable")]

    @property
    def by_chance(self) -> float:
        """How many strangers there would be if nothing had changed."""
        return STRANGE * sum(self.counts)

    @property
    def has_changed(self) -> bool:
        """Whether there are clearly more. Among many rows, a small excess would only show the test's bias."""
        found = len(self.strangers)
        return found >= CLEARLY_MORE * self.by_chance and bdtrc(found - 1, sum(self.counts), STRANGE) < 0.01
