"""SPSS's and Stata's files, in which coded answers get their value labels."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from app.phrases import listing, quote
from app.readers.cells import common_type, in_batches, with_types, write_cells
from app.readers.reading import Reading
from app.readers.source import TableSource
from app.readers.tables.loaders import load_variables
from app.readers.tables.whole_files import loaded


def read(reading: Reading) -> TableSource:
    if _lacks_its_end(reading.path):
        raise reading.damaged("Stata")
    is_spss = reading.formats[-1] == "spss"
    job = {"path": str(reading.path), "is_spss": is_spss, "encoding": reading.options.encoding}
    job |= reading.limits.model_dump(include={"max_rows", "max_columns"})
    with loaded(load_variables, "SPSS" if is_spss else "Stata", reading, **job) as (found, rows):
        if lost := [*map(quote, found["lost"])]:
            reading.warn(f"The value labels of {listing(lost)} are not in the file, so its codes were kept.")
        names, labels = found["names"], _labels_to_use(found, reading)
        types: list[set[str]] = [set() for _ in names]

        def labelled() -> Iterator[list[str]]:
            for row in rows:
                cells = []
                for name, seen, (text, kind) in zip(names, types, row, strict=True):
                    if text:
                        seen.add("string" if name in labels else kind)
                    cells.append((labels[name].get(text) or text) if text and name in labels else text)
                yield cells

        table = write_cells(names, in_batches(labelled(), reading), reading)
    table.categories = set(labels)
    return with_types(table, [*map(common_type, types)], reading)


def _lacks_its_end(path: Path) -> bool:
    """Stata keeps the value labels last, and the library passes over those that were cut off."""
    with path.open("rb") as file:
        is_tagged = file.read(11) == b"<stata_dta>"
        file.seek(max(0, path.stat().st_size - 4096))
        return is_tagged and b"</stata_dta>" not in file.read()


def _labels_to_use(found: dict[str, Any], reading: Reading) -> dict[str, dict[str, str]]:
    """The labels of the variables that have one for most of their values.

    A scale with only its ends labelled stays a number. Added rows follow their dataset.
    """
    coded = set(found["coded"])
    if like := reading.like:
        for name, kind in zip(like.manifest.columns, like.manifest.column_types, strict=False):
            (coded.add if kind == "string" else coded.discard)(name)
    elif plain := [*map(quote, found["partly"])]:
        reading.warn(
            f"Most values of {listing(plain)} have no label, so all were kept as they are. If some are codes "
            "for a missing answer, declare them as missing and save the file again."
        )
    return {name: labels for name, labels in found["labels"].items() if name in coded}
