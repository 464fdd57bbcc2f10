"""Keeps whatever was learnt from a dataset, so that rows that arrive later get the same features."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.errors import Invalid
from app.readers.source import Reading

Fitted = dict[str, np.ndarray]


def fit_once(name: str, reading: Reading, fit: Callable[[], dict[str, Any]]) -> Fitted:
    """The arrays that `reading.like` stored under `name`; without it, those of `fit()`. Both are stored."""
    file_name = f"fitted_{name}.npz"
    if reading.like is None:
        fitted = {key: np.asarray(value) for key, value in fit().items()}
    elif (reading.like.folder / file_name).exists():
        with np.load(reading.like.folder / file_name) as stored:
            fitted = dict(stored)
    else:
        raise another_kind(reading)
    np.savez(reading.folder / file_name, allow_pickle=False, **fitted)
    return fitted


def another_kind(reading: Reading) -> Invalid:
    return Invalid(f"{reading.title} holds another kind of data than the dataset. Upload rows like its own.")
