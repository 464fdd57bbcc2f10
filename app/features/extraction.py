"""What an extractor of features is given, and how it stores what it fits, for rows that arrive later."""

import io
import shutil
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import Invalid
from app.readers.reading import Stage

Fitted = dict[str, np.ndarray]
SMALL_BYTES = 2**16


@dataclass(frozen=True, kw_only=True)
class Extraction(Stage):
    """The state of turning one source into features, which is passed to every extractor."""

    # The user's embeddings came too, and will give the geometry: extractors run no model, need write no
    # matrix, and accept a table with nothing to compare.
    own_embeddings: bool = False
    executor: Executor | None = None  # Runs chunks of embedding.


def fit_once(name: str, extraction: Extraction, fit: Callable[[], dict[str, Any]]) -> Fitted:
    """The parameters of the step `name`, which are also stored with these rows.

    Rows that join a dataset take that dataset's. Otherwise `fit()` computes them.
    """
    if extraction.like is None:
        fitted = {key: np.asarray(value) for key, value in fit().items()}
        np.savez(fit_path(extraction.folder, name), allow_pickle=False, **fitted)
        return fitted
    if (stored := stored_fit(extraction.like.folder, name)) is None:
        raise another_kind(extraction)
    shutil.copyfile(fit_path(extraction.like.folder, name), fit_path(extraction.folder, name))
    return stored


def fit_optional(name: str, extraction: Extraction, fit: Callable[[], dict[str, Any]]) -> Fitted:
    """Like `fit_once`, for a step that a dataset may not need.

    The result is then empty, and is not stored.
    """
    found = stored_fit(extraction.like.folder, name) if extraction.like else fit()
    return fit_once(name, extraction, lambda: found) if found else {}


def fit_path(folder: Path, name: str) -> Path:
    return folder / f"fitted_{name}.npz"


def stored_fit(folder: Path, name: str) -> Fitted | None:
    if not (path := fit_path(folder, name)).exists():
        return None
    if path.stat().st_size > SMALL_BYTES:
        with np.load(path) as stored:
            return dict(stored)
    return {key: array.copy() for key, array in _parsed(path.read_bytes()).items()}


@lru_cache(256)
def _parsed(content: bytes) -> Fitted:
    """A model that labels one row at a time would spend a third of its time on this."""
    with np.load(io.BytesIO(content)) as stored:
        return dict(stored)


def another_kind(extraction: Extraction) -> Invalid:
    """The refusal of rows that cannot join the dataset."""
    return Invalid(
        f"{extraction.title} holds another kind of data than the dataset. Upload rows like its own."
    )
