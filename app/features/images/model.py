"""Finds a pretrained model and applies it. Only JSON and safetensors are read, so no foreign code runs."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image

from app.features.hub import hub_has

DEFAULT_MODEL = "facebook/dinov2-small"
FILES = ("config.json", "preprocessor_config.json", "model.safetensors")
LIBRARIES = ("torch", "safetensors", "huggingface_hub")
SIDE = 224


class Unavailable(Exception):
    """The model cannot be used. The message is a clause that says why."""


def installed() -> bool:
    return all(map(find_spec, LIBRARIES))


def locate(name: str) -> Path:
    """The folder of a model that has been seen to work."""
    if not installed():
        raise Unavailable("the extra “images” is not installed")
    folder = Path(name).expanduser() if _is_folder(name) else _download(name)
    try:
        embed(folder, [Image.new("RGB", (SIDE, SIDE))])
    except (Unavailable, MemoryError):
        raise
    except Exception:  # Whatever is wrong with the files surfaces here, as any kind of error.
        raise Unavailable(f"its files ({', '.join(FILES)}) are missing, damaged or of another kind") from None
    return folder


def fingerprint(folder: Path) -> str:
    with (folder / FILES[-1]).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def embed(folder: Path, pictures: Sequence[Image.Image]) -> np.ndarray:
    """A unit vector for each picture. It is squeezed into a square, since a crop could lose its subject."""
    import torch

    from app.features.images.networks import NETWORKS

    config, preparation, weights = _load(folder)
    if config["model_type"] not in NETWORKS or config.get("hidden_act") not in ("gelu", "relu"):
        raise Unavailable("it is not a DINOv2, ViT or ResNet model")
    pixels = np.array([picture.resize((SIDE, SIDE), Image.Resampling.BICUBIC) for picture in pictures])
    pixels = ((pixels / 255 - preparation["image_mean"]) / preparation["image_std"]).astype(np.float32)
    torch.set_num_threads(1)  # The batches fill the cores.
    with torch.inference_mode():
        vectors = NETWORKS[config["model_type"]](torch.tensor(pixels).permute(0, 3, 1, 2), weights, config)
        return torch.nn.functional.normalize(vectors).numpy()


@lru_cache(maxsize=1)
def _load(folder: Path) -> tuple[dict, dict, dict]:
    from safetensors.torch import load_file

    config, preparation = (json.loads((folder / name).read_bytes()) for name in FILES[:2])
    # A classifier keeps its backbone under the model's type.
    prefix = f"{config['model_type']}."
    weights = {key.removeprefix(prefix): value.float() for key, value in load_file(folder / FILES[2]).items()}
    return config, preparation, weights


def _is_folder(name: str) -> bool:
    try:
        return Path(name).expanduser().is_dir()
    except (OSError, RuntimeError):
        return False


def _download(name: str) -> Path:
    from huggingface_hub import hf_hub_download

    def fetch(cached: bool) -> Path:
        paths = [hf_hub_download(name, file, local_files_only=cached) for file in FILES]
        return Path(paths[-1]).parent

    with suppress(Exception):
        return fetch(cached=True)
    if hub_has(name, FILES[-1]):
        with suppress(Exception):
            return fetch(cached=False)
    raise Unavailable("it is neither a folder nor a model that could be downloaded from Hugging Face")
