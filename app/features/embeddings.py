"""The user's own embeddings beside the rows that they describe."""

import shutil
from dataclasses import replace

import numpy as np

from app.errors import Invalid
from app.features.fitted import fit_once
from app.features.matrix import blocks, write_matrix
from app.features.numeric import summarise, write_features
from app.features.reduction import reduce_if_wide
from app.readers.source import ArraySource, Reading, counted, dimensions, quote
from app.rows import FEATURES_FILE, VALUES_FILE, Manifest

FITTED_NAME = "embeddings"


def attach_embeddings(source: ArraySource, manifest: Manifest, reading: Reading, own: Reading) -> None:
    """Make the array the features of the dataset in `reading.folder`. `own` describes the array's file."""
    matrix = _as_matrix(source.array, manifest, reading, own)
    rows, width = matrix.shape
    options = reading.options
    options.scale = bool(options.scale)
    options.variable = options.variable or own.options.variable
    # In the array's own folder, since the dataset's values are those that its view shows.
    own = replace(own, options=options)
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
    if not (reading.folder / VALUES_FILE).exists():  # Pictures have no numbers of their own.
        shutil.move(own.folder / VALUES_FILE, reading.folder)
    elif not (own.folder / FEATURES_FILE).exists():
        (own.folder / VALUES_FILE).rename(own.folder / FEATURES_FILE)
    for path in [*own.folder.glob("fitted_*"), *own.folder.glob(FEATURES_FILE)]:
        path.replace(reading.folder / path.name)
    if manifest.kind != "array":  # A stack's view counts its pixels there.
        manifest.features = width


def _as_matrix(array: np.ndarray, manifest: Manifest, reading: Reading, own: Reading) -> np.ndarray:
    if manifest.kind == "array" and not manifest.image_shape:
        raise Invalid(
            f"{quote(reading.name, 100)} and {quote(own.name, 100)} are both plain arrays. Upload the one "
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


def require_if_stored(reading: Reading) -> None:
    """Rows that join a dataset of the user's own embeddings must bring theirs."""
    stored = reading.like and (reading.like.folder / f"fitted_{FITTED_NAME}.npz").exists()
    if stored and not reading.own_embeddings:
        raise Invalid("The dataset uses your own embeddings. Upload those of the new rows beside them.")
