"""Which pixels of a scene hold no data."""

import numpy as np

from app.features.extraction import Extraction
from app.phrases import counted
from land_core.numerics.chunks import release_pages

# Values that no sensor measures in every band at once.
MARKERS = (-9999, -99999, -999, -32768, -32767, -(2**31), 65535, 2**32 - 1)
FEW_BANDS = 4  # With no more, a pixel can be truly black.
EDGE_SHARE = 0.05


def no_data_value(
    cube: np.ndarray, good: np.ndarray, declared: float | None, extraction: Extraction
) -> float | None:
    """The option's value, else the file's, else a marker that lines the scene's edge."""
    option = extraction.options.no_data
    if option is not None:
        return None if option == "none" else option
    if declared is not None:
        return declared
    value = _edge_value(cube, good)
    if value is None:
        return None
    if value in (0, 65535) and good.sum() <= FEW_BANDS:
        if good.sum() > 1:
            extraction.warn(
                f"Pixels at the scene’s edge are {value:g} in every band. If they hold no data, "
                f"set the option “no_data” to {value:g}."
            )
        return None
    extraction.warn(
        f"Pixels that are {value:.10g} in every band line the scene’s edge, and were taken to hold no data. "
        "If they are measurements, set the option “no_data” to “none”."
    )
    return value


def _edge_value(cube: np.ndarray, good: np.ndarray) -> float | None:
    height, width, _ = cube.shape
    edge = []
    for y in np.unique(np.linspace(0, height - 1, 200).astype(int)):
        across = np.unique(np.linspace(0, width - 1, 200 if y in (0, height - 1) else 2).astype(int))
        edge.append(np.asarray(cube[y, across])[:, good])
        release_pages(cube)
    pixels = np.concatenate(edge).astype(np.float64)
    flat = pixels[(pixels == pixels[:, :1]).all(axis=1) & np.isfinite(pixels[:, 0]), 0]
    values, counts = np.unique(flat[np.isin(flat, (0, *MARKERS)) | (flat < -1e38)], return_counts=True)
    if not len(values) or not max(2, EDGE_SHARE * len(pixels)) <= counts.max():
        return None
    return float(values[counts.argmax()])


def equals(block: np.ndarray, value: float | None) -> np.ndarray:
    if value is None:
        return np.zeros(block.shape, bool)
    if block.dtype.kind != "f":
        return block == np.float64(value)
    if abs(value) > 1e38 and block.itemsize == 4:  # Headers round float32's extremes to a few digits.
        return np.abs(block.astype(np.float64) - value) <= 1e-5 * abs(value)
    with np.errstate(over="ignore"):
        return block == block.dtype.type(value)


def could_be_measured(value: float | None) -> bool:
    """Whether one band at this value, beside others that are not, is just dark or saturated."""
    return value in (0, 255)


def warn_of_unusable(usable: np.ndarray, extraction: Extraction) -> None:
    if missing := int((~usable).sum()):
        extraction.warn(
            f"The scene has {counted(missing, 'pixel')} without data, of {len(usable):,}. "
            "They are never asked about and stay unlabelled."
        )
