"""Projects very wide features on their principal components, so that the search stays quick."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from app.features.extraction import Extraction, Fitted, fit_once
from app.features.matrix import blocks, features_of, write_matrix
from app.store.rows import FEATURES_FILE, USABLE_FILE
from land_core.numerics.chunks import take_rows

WIDEST = 1024
COMPONENTS = 256
SAMPLE_VALUES = 32_000_000
SAMPLE_ROWS = (320, 4000)


def reduce_if_wide(extraction: Extraction) -> list[str]:
    """Replace the stored features if they are very wide. Returns the notes for the user."""
    if (width := features_of(extraction.folder).shape[1]) <= WIDEST:
        return []
    components = _write_reduced(draft := extraction.scratch / "reduced.npy", extraction)
    draft.replace(extraction.folder / FEATURES_FILE)  # Only now is it no longer mapped, as Windows demands.
    return [f"Rows are compared by the first {components} principal components of {width:,} features."]


def _write_reduced(path: Path, extraction: Extraction) -> int:
    features = features_of(extraction.folder)
    rows, width = features.shape
    extraction.report("Reducing the features", 0.95)
    angles = extraction.options.metric == "cosine"
    fitted = fit_once(
        "projection", extraction, lambda: _fit(features, angles, extraction.folder / USABLE_FILE)
    )
    axes = fitted["axes"]

    def parts() -> Iterator[np.ndarray]:
        for block in blocks(features, width):
            yield project(block, fitted, angles)

    write_matrix(path, (rows, axes.shape[1]), np.dtype(np.float32), parts())
    return axes.shape[1]


def project(block: np.ndarray, fitted: Fitted, angles: bool) -> np.ndarray:
    return _centred(block, fitted, angles) @ fitted["axes"]


def _fit(features: np.ndarray, angles: bool, usable: Path) -> Fitted:
    from sklearn.utils.extmath import randomized_svd

    rows, width = features.shape
    pool = np.flatnonzero(np.load(usable)) if usable.exists() else np.arange(rows)
    count = min(len(pool), int(np.clip(SAMPLE_VALUES // width, *SAMPLE_ROWS)))
    sample = take_rows(features, np.sort(np.random.default_rng(0).choice(pool, count, replace=False)))
    # Angles are measured from the origin, which must then stay where it is.
    centre = np.zeros(width) if angles else sample.mean(axis=0, dtype=np.float64)
    reach = max((sample.max(axis=0) - centre).max(), (centre - sample.min(axis=0)).max())
    fitted = {"centre": centre, "reach": np.asarray(reach or 1.0)}
    sample = np.concatenate([_centred(block, fitted, angles) for block in blocks(sample, width)])
    axes = randomized_svd(sample, min(COMPONENTS, count), n_iter=3, random_state=0)[2]
    return {**fitted, "axes": axes.T}


def _centred(block: np.ndarray, fitted: Fitted, angles: bool) -> np.ndarray:
    block = (block - fitted["centre"]) / fitted["reach"]
    if angles:
        block /= np.maximum(np.linalg.norm(block, axis=1, keepdims=True), 1e-300)
    return block.astype(np.float32)
