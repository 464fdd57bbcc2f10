"""What a file says of its cells and genes."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.phrases import counted, listing, quote
from app.readers.arrays.compressed import Malformed
from app.readers.cells import BATCH_CELLS, write_cells
from app.readers.reading import Reading
from app.readers.source import TableSource

GENES = "Gene Expression"


def as_arrow(values: np.ndarray, missing: np.ndarray | None = None) -> pa.Array:
    if values.ndim != 1:
        raise Malformed
    if values.dtype.kind in "biuf":
        return pa.array(values.astype(values.dtype.newbyteorder("=")), mask=missing, from_pandas=True)
    texts = [v.decode("utf-8", "replace") if isinstance(v, bytes) else str(v) for v in values.tolist()]
    return pa.array(texts, pa.string(), mask=missing)


def as_texts(values: pa.Array) -> pa.Array:
    return values.cast(pa.string()).fill_null("")


def write_annotations(columns: dict[str, pa.Array], rows: int, reading: Reading) -> TableSource:
    """Stores the columns, of which the first holds the IDs."""
    if any(len(column) != rows for column in columns.values()):
        raise Malformed
    step = max(1, BATCH_CELLS // len(columns))
    batches = ([as_texts(c[at : at + step]) for c in columns.values()] for at in range(0, rows, step))
    table = write_cells(list(columns), batches, reading)
    table.column_types = [_type_of(column) for column in columns.values()]
    return table


def _type_of(column: pa.Array) -> str:
    if pa.types.is_floating(column.type):
        return "double"
    if pa.types.is_integer(column.type) and column.type != pa.uint64():
        return "int64"
    return "bool" if pa.types.is_boolean(column.type) else "string"


def of_one_type(types: Sequence[str], reading: Reading) -> np.ndarray | None:
    """The positions of the features of one type, or None if there is only one type.

    10x may list antibodies or peaks beside genes, and their counts are not comparable.
    """
    offered = list(dict.fromkeys(types))
    if len(offered) < 2:
        return None
    reading.choices["variable"] = offered
    chosen = reading.options.variable or (reading.like and reading.like.manifest.options.variable)
    if reading.options.variable is None and chosen not in offered:
        chosen = GENES if GENES in offered else offered[0]
        reading.warn(
            f"Only the {counted(types.count(chosen), 'feature')} of the type {quote(chosen)} were read, not "
            f"{listing([quote(name) for name in offered if name != chosen])}. Set the option “variable” to "
            "read another type."
        )
    if chosen not in offered:
        raise Invalid(
            f"{reading.title} has no features of the type {quote(str(chosen))}. "
            f"Choose from {listing([quote(name) for name in offered])}."
        )
    reading.options.variable = chosen
    return np.flatnonzero([name == chosen for name in types])


def among(names: list[str], kept: np.ndarray | None) -> list[str]:
    return names if kept is None or not names else [names[at] for at in kept]
