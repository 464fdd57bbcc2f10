"""Datasets that need no files. Each comes with labels, which serve as a session's reference."""

import io
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from app.jobs.messages import Recipe
from app.options.reading import ReadOptions
from app.resources import STATIC
from app.services.data.datasets import Datasets
from app.store.db.models import Dataset

DemoName = Literal["digits", "scene", "messages"]
Files = dict[str, bytes]

# Each cover's reflectance in percent, at these wavelengths in nm. The figures are rough.
KNOTS = (420, 550, 670, 750, 860, 1000)
COVERS = {
    "water": (7, 6, 3, 1.5, 1, 0.5),
    "ripe wheat": (7, 17, 22, 33, 38, 40),
    "forest": (2, 6, 2.5, 30, 36, 35),
    "town": (15, 18, 19, 21, 22, 22),
    "pasture": (4, 12, 6, 38, 44, 43),
    "bare soil": (6, 11, 16, 20, 24, 28),
}
HEIGHT, WIDTH, BANDS, FIELDS = 72, 96, 30, 35
TOPICS = [
    "lost property", "delay compensation", "change of booking", "accessibility",
    "bicycles", "account login", "car parking", "wifi",
]  # fmt: skip


def _digit_pixels() -> Files:
    from sklearn.datasets import load_digits

    np.save(content := io.BytesIO(), load_digits().data.astype(np.uint8))
    return {"digits.npy": content.getvalue()}


def _digits() -> Files:
    from sklearn.datasets import load_digits

    pixels, digits = load_digits(return_X_y=True)
    header = ",".join([*(f"pixel_{number}" for number in range(pixels.shape[1])), "label"])
    np.savetxt(content := io.BytesIO(), np.c_[pixels, digits], "%d", ",", header=header, comments="")
    return {"digits.csv": content.getvalue()}


def _scene() -> Files:
    """Fields and a river. No two fields are quite alike, and the pixels on their edges are mixtures."""
    from scipy.ndimage import gaussian_filter

    rng = np.random.default_rng(0)
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    centres = rng.random((FIELDS, 2, 1, 1)) * np.reshape((HEIGHT, WIDTH), (2, 1, 1))
    field = np.abs(centres - (y, x)).max(axis=1).argmin(axis=0)
    cover = 1 + field % (len(COVERS) - 1)
    cover[np.abs(y - HEIGHT / 2 - 14 * np.sin(x / 13)) < 3] = 0
    wavelengths = np.linspace(KNOTS[0], KNOTS[-1], BANDS).round()
    spectra = np.array([np.interp(wavelengths, KNOTS, values) for values in COVERS.values()])
    light = rng.normal(1, 0.08, FIELDS)[field] + gaussian_filter(rng.normal(0, 0.3, field.shape), 2)
    cube = gaussian_filter(spectra[cover] * light[..., None], (0.6, 0.6, 0))
    cube += rng.normal(0, 0.8, cube.shape)
    listed = ", ".join(map(str, wavelengths))
    return {
        **_envi("fields", cube, f"wavelength units = nm\nwavelength = {{{listed}}}"),
        **_envi("cover", cover[..., None] + 1, f"class names = {{unknown, {', '.join(COVERS)}}}"),
    }


def _envi(name: str, cube: np.ndarray, more: str) -> Files:
    lines, samples, bands = cube.shape
    header = f"ENVI\n{lines = }\n{samples = }\n{bands = }\ndata type = 4\nbyte order = 0\ninterleave = bip\n"
    return {f"{name}.hdr": f"{header}{more}\n".encode(), f"{name}.img": cube.astype("<f4").tobytes()}


def _messages() -> Files:
    return {"messages.csv": (STATIC / "demos" / "messages.csv").read_bytes()}


class Demo(NamedTuple):
    title: str
    files: Callable[[], Files]
    classes: list[str]  # to list at the start, as a user would
    options: ReadOptions = ReadOptions()


DEMOS: dict[DemoName, Demo] = {
    "digits": Demo("Handwritten digits (demo)", _digits, list("1234567890"), ReadOptions(image_shape=(8, 8))),
    "scene": Demo("Generated fields (demo)", _scene, list(COVERS)),
    "messages": Demo("Passengers’ messages (demo, model-written and model-labelled)", _messages, TOPICS),
}


def add_demo(datasets: Datasets, name: DemoName | None = None) -> Dataset:
    """Without a name, the digits as a bare array, with no labels."""
    demo = DEMOS[name] if name else DEMOS["digits"]._replace(files=_digit_pixels)
    files = demo.files()
    with datasets.receiving() as draft:
        for number, content in enumerate(files.values()):
            draft.upload(number).write_bytes(content)
        return datasets.add(draft, list(files), Recipe(options=demo.options), demo.title)
