"""A zip of pictures, or several picture files."""

from app.readers.images.entries import claims

__all__ = ["claims"]
