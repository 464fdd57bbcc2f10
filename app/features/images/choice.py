"""Which model a dataset's pictures get, and getting that same model back later."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image
from pydantic import BaseModel

from app.features.models import defaults, locate, picture
from app.features.models.files import GRAPHS, SAFETENSORS, Model, Unavailable
from app.features.models.networks import explaining_errors
from app.features.models.picture import NEEDS, PictureSettings
from app.phrases import quote
from app.readers.reading import Report

MODEL_FILE = "picture_model.json"
NO_MODEL = "none"


class Record(BaseModel):
    """What a dataset stores of its model. Release 0.1.0 stored the first two fields."""

    name: str = NO_MODEL
    sha256: str | None = None
    revision: str = ""
    onnx: bool = False
    settings: PictureSettings | None = None


@dataclass(frozen=True)
class PictureModel:
    model: Model
    settings: PictureSettings

    def record(self) -> Record:
        model = self.model
        return Record(
            name=model.name,
            sha256=picture.fingerprint(model),
            revision=model.revision,
            onnx=model.weights in GRAPHS,
            settings=self.settings,
        )


def stored_record(dataset: Path) -> Record | None:
    path = dataset / MODEL_FILE
    return Record.model_validate_json(path.read_bytes()) if path.exists() else None


def is_default(name: str | None) -> bool:
    return name in (None, defaults.PICTURE_MODEL)


def load(name: str | None, report: Report) -> PictureModel:
    """Load the named model or the default, and check that it runs.

    Raises `Unavailable`, whose message is here made of whole sentences.
    """
    name = name or defaults.PICTURE_MODEL
    try:
        return _checked(locate.obtain(name, NEEDS, report))
    except Unavailable as reason:
        raise Unavailable(f"The model {quote(name, 200)} cannot be used: {reason}") from None


def restore(used: Record, report: Report) -> PictureModel:
    needs = replace(NEEDS, weights=GRAPHS if used.onnx else (SAFETENSORS,))
    model = locate.restore(used.name, needs, used.revision, report)
    if picture.fingerprint(model) != used.sha256:
        raise Unavailable("its weights have changed. Prepare the dataset again first.")
    with explaining_errors("picture"):
        settings = used.settings or picture.settings_of(model).model_copy(update={"side": picture.SIDE})
    return _checked(model, settings)


def _checked(model: Model, settings: PictureSettings | None = None) -> PictureModel:
    with explaining_errors("picture"):
        settings = settings or picture.settings_of(model)
        _try(model, settings)
    return PictureModel(model, settings)


@lru_cache(4)
def _try(model: Model, settings: PictureSettings) -> None:
    vector = picture.embed(model, settings, [Image.new("RGB", (1, 1))])
    if vector.ndim != 2 or not np.isfinite(vector).all():
        raise ValueError("The model gives no vector of finite numbers.")
