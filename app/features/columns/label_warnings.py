"""Tells the user, when a table is read, what was guessed about its existing labels."""

from collections import Counter

import pyarrow.compute as pc

from app.features.cells import batches
from app.features.columns.labels import read_labels
from app.features.columns.names import EXPORTED_NAME
from app.features.extraction import Extraction
from app.phrases import quote

MOST_COLUMNS, MOST_VALUES = 20, 10_000


def warn_of_labels(columns: dict[int, str], extraction: Extraction) -> None:
    """`columns` has the name of each column of labels, by its position."""
    own = [at for at, name in columns.items() if not EXPORTED_NAME.fullmatch(name)][:MOST_COLUMNS]
    counts: dict[int, Counter[str]] = {at: Counter() for at in own}
    for _, batch in batches(extraction) if own else ():
        for at, seen in counts.items():
            if len(seen) <= MOST_VALUES:
                found = pc.value_counts(batch.column(at))
                seen.update(dict(zip(*(part.to_pylist() for part in found.flatten()), strict=True)))
    for at, seen in counts.items():
        for guess in read_labels(seen, extraction.options).guesses if len(seen) <= MOST_VALUES else ():
            extraction.warn(f"The column {quote(columns[at])} {guess}")
