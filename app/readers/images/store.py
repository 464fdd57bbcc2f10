"""A dataset's pictures, re-encoded, in one file: for each row a large copy and then a thumbnail.

A dataset of documents keeps the first page of each PDF in the same way, without a thumbnail.
"""

from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path

import numpy as np

PICTURES_FILE = "pictures.bin"
STARTS_FILE = "picture_starts.npy"  # Where each copy begins, then the file's size.
GREYS_FILE = "picture_greys.npy"  # The values that became black and white in pictures of over 8 bits.


def has_pictures(folder: Path) -> bool:
    return (folder / STARTS_FILE).exists()


def stored_picture(folder: Path, row: int, thumbnail: bool = False) -> bytes:
    """A JPEG or PNG; empty if the row's picture could not be read."""
    at = 2 * row + thumbnail
    start, stop = np.load(folder / STARTS_FILE, mmap_mode="r")[at : at + 2].tolist()
    with (folder / PICTURES_FILE).open("rb") as file:
        file.seek(start)
        return file.read(stop - start)


def all_pictures(folder: Path) -> Iterator[bytes]:
    """Each row's two copies together."""
    with (folder / PICTURES_FILE).open("rb") as file:
        yield from map(file.read, np.diff(np.load(folder / STARTS_FILE)[::2]).tolist())


def find_pictures(folder: Path, among: Path) -> np.ndarray:
    """For each row, a row of `among` with the same picture, or -1. Only those of one size are compared."""
    own, others = (np.diff(np.load(each / STARTS_FILE)[::2]) for each in (folder, among))
    alike = np.flatnonzero(np.isin(others, own)).tolist()
    known = {sha256(stored_picture(among, row)).digest(): row for row in alike}
    found = np.full(len(own), -1)
    for row in np.flatnonzero(np.isin(own, others)).tolist():
        found[row] = known.get(sha256(stored_picture(folder, row)).digest(), -1)
    return found


def media_type(picture: bytes) -> str:
    return "image/png" if picture.startswith(b"\x89PNG") else "image/jpeg"
