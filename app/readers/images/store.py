"""A dataset's pictures, re-encoded, in one file: for each row a large copy and then a thumbnail."""

from pathlib import Path

import numpy as np

PICTURES_FILE = "pictures.bin"
STARTS_FILE = "picture_starts.npy"  # Where each copy begins, then the file's size.
GREYS_FILE = "picture_greys.npy"  # The values that became black and white in pictures of over 8 bits.


def stored_picture(folder: Path, row: int, thumbnail: bool = False) -> bytes:
    """A JPEG or PNG; empty if the row's picture could not be read."""
    at = 2 * row + thumbnail
    start, stop = np.load(folder / STARTS_FILE, mmap_mode="r")[at : at + 2].tolist()
    with (folder / PICTURES_FILE).open("rb") as file:
        file.seek(start)
        return file.read(stop - start)


def media_type(picture: bytes) -> str:
    return "image/png" if picture.startswith(b"\x89PNG") else "image/jpeg"
