"""A frozen model's folder: its card, its predictor, and how its dataset's rows became features.

The last part is a dataset of no rows, so new rows are read just as those that are added to a dataset.
"""

import re
import shutil
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt

from app.store.flat import build, flatten
from app.store.rows import MANIFEST_FILE, VALUES_FILE, Rows
from land_core import Predictor
from land_core.tags import TagPredictor

CARD_FILE, PREDICTOR_FILE = "model.json", "predictor.npz"
FITTED_FILE = re.compile(r"fitted_(?!sample_)\w+\.npz|picture_model\.json|picture_greys\.npy")
HOLDS = (
    "A model’s file holds the feature vectors of the rows that it learnt from, and the names of their "
    "columns and categories. Much of a row can be worked out from those, so share it only with people who "
    "may see the data."
)


class ModelClass(BaseModel):
    name: str
    colour: str = Field(pattern="^#[0-9a-f]{6}$")
    count: NonNegativeInt  # of the dataset's rows, when the model was frozen


class Card(BaseModel):
    """What a model says of itself. A field that is added later needs a default."""

    name: str = ""
    number: int | None = None
    created_at: datetime
    land_version: str
    dataset: str
    kind: str
    rows: int
    answers: int
    classes: list[ModelClass] = Field(min_length=1)  # in the session's order
    multilabel: bool = False  # the classes are tags, of which a row takes any number
    claims: list[str]  # the sentences that held of the dataset's own labels
    encoder: str | None  # the pretrained model that new rows need
    encoder_revision: str | None
    spatial_weight: float = Field(0, ge=0, le=10)
    truth_names: dict[int, str] = {}  # by their numbers in a scene's ground truth, which later maps keep
    holds: str = HOLDS


def save_model(folder: Path, card: Card, predictor: Predictor, rows: Rows) -> None:
    """Fill `folder`. The `predictor`'s labels are positions among the card's classes."""
    (folder / CARD_FILE).write_text(card.model_dump_json(indent=1), encoding="utf-8")
    arrays = dict(flatten(replace(predictor, classes=())), classes=predictor.classes)
    np.savez(folder / PREDICTOR_FILE, allow_pickle=False, **arrays)
    for path in rows.folder.iterdir():
        if FITTED_FILE.fullmatch(path.name):
            shutil.copyfile(path, folder / path.name)
    # Warnings and notes quote cells and the names of files.
    blank = {"rows": 0, "warnings": [], "notes": [], "additions": [], "choices": {}}
    manifest = rows.manifest.model_copy(update=blank)
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")
    np.save(folder / VALUES_FILE, np.empty((0, rows.features.shape[1]), np.float32))


class FrozenModel:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.card = Card.model_validate_json((folder / CARD_FILE).read_bytes())

    @cached_property
    def predictor(self) -> Predictor:
        with np.load(self.folder / PREDICTOR_FILE) as stored:
            found: Predictor = build(
                TagPredictor if self.card.multilabel else Predictor,
                stored.files,
                stored.__getitem__,
                classes=tuple(stored["classes"]),
            )
        return found
