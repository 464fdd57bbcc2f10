"""References, as databases and reference managers export them. Each is a row."""

from app.readers.reading import Reading
from app.readers.references.recognising import claims, is_references
from app.readers.source import TableSource

__all__ = ["claims", "is_references", "read"]


def read(reading: Reading) -> TableSource:
    # Imported late: `claims` is asked about every upload.
    from app.readers.references.reader import read_references

    return read_references(reading)
