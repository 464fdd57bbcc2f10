"""A zip of pictures, or several picture files."""

from app.readers.images.entries import claims
from app.readers.reading import Reading
from app.readers.source import ImagesSource

__all__ = ["claims", "read"]


def read(reading: Reading) -> ImagesSource:
    # Imported late: `claims` is asked about every upload, and needs no Pillow.
    from app.readers.images.reader import read_pictures

    return read_pictures(reading)
