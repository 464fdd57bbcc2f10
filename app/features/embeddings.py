"""The user's own embeddings beside the rows that they describe."""

import shutil
from dataclasses import replace

import numpy as np

from app.errors import Invalid
from app.features.extraction import Extraction, fit_once, fit_path
from app.features.matrix import blocks, write_matrix
from app.features.numeric.reduction import reduce_if_wide
from app.features.numeric.scaling import summarise, write_features
from app.phrases import counted, dimensions, quote
from app.readers.source import ArraySource
from app.store.rows import FEATURES_FILE, VALUES_FILE, Manifest, Rows

FITTED_NAME = "embeddings"


def attach_embeddings(source: ArraySource, name: str, manifest: Manifest, extraction: Extraction) -> None:
    """Make the array in the file `name` the features of the dataset."""
    # In a folder of its own, since the dataset's values are those that its view shows.
    apart = extraction.workspace.nested(lambda stage, done: extraction.report(stage, 0.0))
    own = replace(extraction, name=name, workspace=apart)
    matrix = _as_matrix(source.array, manifest, extraction, own)
    rows, width = matrix.shape
    extraction.options.scale = bool(extraction.options.scale)
    fit_once(FITTED_NAME, own, lambda: {"width": width})
    summary = summarise(blocks(matrix, width), width)
    dtype = np.dtype(np.float32 if summary.fits_float32 else np.float64)
    write_matrix(own.folder / VALUES_FILE, (rows, width), dtype, blocks(matrix, width))
    write_features(summary, own)
    manifest.notes += [
        f"Rows are compared by your own embeddings from {quote(own.name, 100)}, {width:,} numbers each, "
        "matched to the rows by their order.",
        *reduce_if_wide(own),
    ]
    if not (extraction.folder / VALUES_FILE).exists():  # Pictures have no numbers of their own.
        shutil.move(own.folder / VALUES_FILE, extraction.folder)
    elif not (own.folder / FEATURES_FILE).exists():
        (own.folder / VALUES_FILE).rename(own.folder / FEATURES_FILE)
    for path in [*own.folder.glob("fitted_*"), *own.folder.glob(FEATURES_FILE)]:
        path.replace(extraction.folder / path.name)
    if manifest.kind != "array":  # For a stack of pictures, the view reads the number of pixels from it.
        manifest.features = width


def _as_matrix(array: np.ndarray, manifest: Manifest, extraction: Extraction, own: Extraction) -> np.ndarray:
    if manifest.kind == "array" and not manifest.image_shape:
        raise Invalid(
            f"{quote(extraction.name, 100)} and {quote(own.name, 100)} are both plain arrays. Upload the one "
            "with the features alone."
        )
    matrix = array.reshape(1, -1) if manifest.rows == 1 and array.ndim == 1 else array
    if matrix.ndim == 3 and matrix.shape[1] == 1:  # Each row was embedded as a batch of one.
        matrix = matrix[:, 0]
    if matrix.ndim != 2 or matrix.shape[1] < 2:
        raise Invalid(
            f"{own.title} holds {dimensions(array.shape)} values, which are not embeddings: those have a row "
            "of several numbers for each row of data. Existing labels belong in a column of the table."
        )
    if len(matrix) != manifest.rows:
        hint = " Its axes seem to be swapped: transpose it." if matrix.shape[1] == manifest.rows else ""
        found = counted(manifest.rows, "picture" if manifest.kind in ("images", "array") else "row")
        raise Invalid(
            f"{own.title} has {counted(len(matrix), 'row')} of embeddings, but the data has {found}.{hint} "
            "Upload one embedding for each, in the same order; a header and blank lines do not count."
        )
    return matrix


def uses_own_embeddings(rows: Rows) -> bool:
    return fit_path(rows.folder, FITTED_NAME).exists()


def require_if_stored(like: Rows) -> None:
    """Rows that join a dataset of the user's own embeddings must bring theirs."""
    if uses_own_embeddings(like):
        raise Invalid("The dataset uses your own embeddings. Upload those of the new rows beside them.")
