"""From numbers to PNG pictures."""

import base64
import io
import math
from collections.abc import Sequence

import numpy as np

from app.views.scale import shares


def step_for(shape: Sequence[int], max_side: int) -> int:
    """The stride that brings a picture's height and width down to `max_side`."""
    return math.ceil(max(shape[:2]) / max_side)


def shades(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """Bytes from 0 at `low` to 255 at `high`. A missing value is black."""
    return np.rint(255 * np.nan_to_num(shares(values, low, high)).clip(0, 1)).astype(np.uint8)


def png(pixels: np.ndarray) -> bytes:
    """Encode height × width × (1, 3 or 4) bytes."""
    from PIL import Image

    file = io.BytesIO()
    Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels).save(file, "PNG", compress_level=1)
    return file.getvalue()


def data_url(picture: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(picture).decode()
