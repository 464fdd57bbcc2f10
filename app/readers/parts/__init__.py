"""One table in several files, uploaded together or in a zip."""

from app.readers.parts.members import claims
from app.readers.reading import Reading
from app.readers.source import TableSource

__all__ = ["claims", "read"]


def read(reading: Reading) -> TableSource:
    # Imported late: `claims` is asked about every upload, and needs no Arrow.
    from app.readers.parts.joining import join
    from app.readers.parts.pieces import read_pieces

    return join(read_pieces(reading), reading)
