"""Applies a picture model."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from PIL import Image
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, PositiveFloat

from app.features.models.builtin.dinov2 import is_dinov2, read_dinov2
from app.features.models.files import CONFIG, SAFETENSORS, Model, Requirements
from app.features.models.locate import on_this_machine
from app.features.models.networks import LoadCache, Network, explaining_errors, load_network, unit_vectors

PREPARATION = "preprocessor_config.json"
NEEDS = Requirements(is_dinov2, settings=(CONFIG, PREPARATION))
SIDE = 224
UNTRAINED_POOLERS = ("vit", "deit")


class PictureSettings(BaseModel):
    """Stored with each dataset. The defaults are ImageNet's."""

    model_config = ConfigDict(frozen=True)

    side: int = Field(SIDE, ge=1, le=2048)
    mean: tuple[FiniteFloat, FiniteFloat, FiniteFloat] = (0.485, 0.456, 0.406)
    deviation: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.229, 0.224, 0.225)
    pooler: bool = True  # Whether the network's own pooling is of use.


def settings_of(model: Model) -> PictureSettings:
    given = model.json(PREPARATION)
    size = (given.get("do_center_crop") is not False and given.get("crop_size")) or given.get("size")
    if given.get("do_normalize") is False:
        given |= {"image_mean": 0, "image_std": 1}
    found: dict[str, Any] = {"pooler": model.json(CONFIG).get("model_type") not in UNTRAINED_POOLERS}
    if side := (size.get("height") or size.get("shortest_edge") if isinstance(size, dict) else size):
        found["side"] = side
    for field, key in (("mean", "image_mean"), ("deviation", "image_std")):
        if given.get(key) is not None:
            found[field] = np.broadcast_to(given[key], 3).tolist()
    return PictureSettings(**found)


@lru_cache(4)
def fingerprint(model: Model) -> str:
    digest = hashlib.sha256()
    for path in (model.folder / model.weights, *model.external_data):
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()


def _load(model: Model) -> Network:
    model = on_this_machine(model, NEEDS)
    with explaining_errors("picture"):
        built = read_dinov2(model) if model.weights == SAFETENSORS else None
        return built or load_network(model)


_loaded = LoadCache(_load, size=1)


def pixel_values(settings: PictureSettings, pictures: Sequence[Image.Image]) -> np.ndarray:
    """A network's input. Each picture is squeezed into a square, since a crop could lose its subject."""
    square = (settings.side, settings.side)
    pixels = np.array([picture.resize(square, Image.Resampling.BICUBIC) for picture in pictures])
    pixels = ((pixels / 255 - settings.mean) / settings.deviation).transpose(0, 3, 1, 2)
    return np.ascontiguousarray(pixels, np.float32)


def embed(model: Model, settings: PictureSettings, pictures: Sequence[Image.Image]) -> np.ndarray:
    """A unit vector for each picture."""
    outputs = _loaded.get(model)({"pixel_values": pixel_values(settings, pictures)})
    names = ("image_embeds", "pooler_output" if settings.pooler else "", "last_hidden_state", *outputs)
    output = np.asarray(outputs[next(name for name in names if name in outputs)], np.float32)
    if output.ndim == 3:  # A transformer's tokens, of which the first stands for the picture.
        output = output[:, 0]
    return unit_vectors(output.mean(axis=(2, 3)) if output.ndim == 4 else output)
