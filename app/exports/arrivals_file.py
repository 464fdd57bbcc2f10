"""A later file with its labels, as CSV."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import pyarrow as pa

from app.exports.columns import UNLIKE, column_names
from app.exports.csv_file import csv_header, csv_lines
from app.exports.pieces import PIECE_BYTES, Piece, slices
from app.services.data.arrivals import LabelledArrivals


def write_arrivals(labelled: LabelledArrivals, raw: bool, scratch: Path) -> Iterator[bytes]:
    """The first chunk comes once all is written in `scratch`; the rows may then be deleted."""
    rows = labelled.rows
    with TemporaryFile(dir=scratch) as file:
        for own in slices(rows):
            codes, unlike = labelled.codes[own], labelled.unlike[own]
            piece = Piece(
                rows.folder,
                own.start,
                labelled.classes,
                codes,
                np.zeros_like(unlike),
                labelled.confidence[own],
            )
            marks = pa.array(unlike, mask=codes < 0)
            file.write(csv_lines([*piece.own_columns(), *piece.land_columns(), marks], raw))
        file.seek(0)
        yield csv_header(column_names(rows.manifest.columns, also=(UNLIKE,)), raw)
        while block := file.read(PIECE_BYTES):
            yield block
