"""What an extractor of features is given, and how it stores what it fits, for rows that arrive later."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import Invalid
from app.readers.reading import Stage

Fitted = dict[str, np.ndarray]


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
    elif (stored := stored_fit(extraction.like.folder, name)) is not None:
        fitted = stored
    else:
        raise another_kind(extraction)
    np.savez(fit_path(extraction.folder, name), allow_pickle=False, **fitted)
    return fitted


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
    with np.load(path) as stored:
        return dict(stored)


def another_kind(extraction: Extraction) -> Invalid:
    """The refusal of rows that cannot join the dataset."""
    return Invalid(
        f"{extraction.title} holds another kind of data than the dataset. Upload rows like its own."
    )
