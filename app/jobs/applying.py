"""Labelling new rows with a frozen model. The server's workers, the command and the client all use this."""

from functools import cached_property, lru_cache
from itertools import compress
from pathlib import Path

import numpy as np
from scipy.special import bdtrc

from app.errors import Invalid
from app.jobs.messages import ApplyJob
from app.phrases import SEPARATOR
from app.store.frozen import Card, FrozenModel
from app.store.rows import Rows
from land_core.labelling.novelty import p_values_of
from land_core.tags.cues import bits_of

ROWS_FOLDER, LABELS_FILE = "rows", "labels.npz"
WARM_MODELS = 4
OUTLYING = 0.02  # the share of a dataset's own rows that would count as outliers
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
    codes, membership = found.codes, np.zeros((0, 0), bool)
    if model.card.multilabel:
        membership = bits_of([*found.classes, ()], range(len(model.card.classes)))
    else:
        codes = places[codes]
    np.savez(
        job.folder / LABELS_FILE,
        codes=np.where(usable, codes, -1),
        membership=membership,
        confidence=np.where(usable, found.confidence, np.nan),
        unlike=unlike & usable,
        novelty=np.asarray(found.novelty),
        scores=scores,
    )


class Applied:
    """New rows with their labels. The `codes` are positions among the `names`, or -1."""

    def __init__(self, folder: Path, card: Card) -> None:
        self.rows, self.card = Rows(folder / ROWS_FOLDER), card
        with np.load(folder / LABELS_FILE) as stored:
            self.codes, self.confidence = stored["codes"], stored["confidence"]
            self.unlike, self.novelty, self.scores = stored["unlike"], stored["novelty"], stored["scores"]
            # With several labels a row: (names + 1, tags), which says what tags each code stands for.
            self.membership = stored["membership"] if card.multilabel else None

    @cached_property
    def names(self) -> list[str]:
        """Those of the card's classes, or of the sets of its tags."""
        own = [known.name for known in self.card.classes]
        if self.membership is None:
            return own
        return [SEPARATOR.join(compress(own, has)) for has in self.membership[:-1]]

    @property
    def labelled(self) -> int:
        return int(np.count_nonzero(self.codes >= 0))

    @cached_property
    def counts(self) -> list[int]:
        """For each of the card's classes."""
        counts = np.bincount(self.codes[self.codes >= 0], minlength=len(self.names))
        return (counts if self.membership is None else counts @ self.membership[:-1]).tolist()

    @cached_property
    def outliers(self) -> np.ndarray:
        """The rows that may be of a new kind, the most novel first."""
        rows = np.flatnonzero((self.codes >= 0) & (self.unlike | (p_values_of(self.novelty) <= OUTLYING)))
        return rows[np.argsort(-self.novelty[rows], kind="stable")]

    @property
    def by_chance(self) -> float:
        """How many outliers there would be if nothing had changed."""
        return OUTLYING * self.labelled

    @property
    def has_changed(self) -> bool:
        """Whether there are clearly more. Among many rows, a small excess would only show the test's bias."""
        found = len(self.outliers)
        return found >= CLEARLY_MORE * self.by_chance and bdtrc(found - 1, self.labelled, OUTLYING) < 0.01
