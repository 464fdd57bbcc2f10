"""Recognises texts and pictures that a stored dataset has embedded already."""

import hashlib
from collections.abc import Iterable

import numpy as np

from app.features.fitted import stored_fit
from app.store.rows import Rows
from land_core.numerics.chunks import take_rows


def digests(contents: Iterable[bytes]) -> np.ndarray:
    each = (hashlib.blake2b(content, digest_size=8).digest() for content in contents)
    return np.fromiter((int.from_bytes(digest, "little") for digest in each), np.uint64)


def first_among(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each of `wanted`, its first position in `known`, or -1."""
    values, firsts = np.unique(known, return_index=True)
    places = np.minimum(np.searchsorted(values, wanted), len(values) - 1)
    return np.where(values[places] == wanted, firsts[places], -1)


def text_vectors(stored: Rows, rows: np.ndarray, width: int) -> np.ndarray:
    """The model's vectors, taken back out of features that were not projected."""
    balance = stored_fit(stored.folder, "balance")
    assert balance
    end = len(balance["centre"]) - len(stored.manifest.feature_columns)  # only numbers follow the text
    own = slice(end - width, end)
    return take_rows(stored.features, rows)[:, own] / balance["factor"][own] + balance["centre"][own]
