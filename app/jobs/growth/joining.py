"""Write the stored rows and the added ones as one stored dataset."""

import shutil
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.errors import TooLarge
from app.features.matrix import blocks, write_matrix
from app.jobs.growth.batch import Batch
from app.jobs.growth.repeats import Repeats
from app.limits import Limits
from app.readers.cells import cell_schema, common_type
from app.readers.images.store import PICTURES_FILE, STARTS_FILE, has_pictures
from app.readers.references.ris import join_references
from app.store.expression import join_expression
from app.store.rows import (
    CELL_STARTS_FILE,
    CELLS_FILE,
    FEATURES_FILE,
    INNER_FILE,
    MANIFEST_FILE,
    USABLE_FILE,
    VALUES_FILE,
    AddedRows,
    Rows,
)


def join_rows(stored: Rows, added: list[Batch], limits: Limits, target: Path) -> None:
    """Fill the empty folder `target`. The stored rows keep their numbers, cells and features."""
    manifest = stored.manifest.model_copy(deep=True)
    batches = [Batch("", stored, stored.manifest), *added]
    parts, repeats = [batch.rows for batch in batches], Repeats(batches[0])
    _check_limits(parts, limits)
    for batch in added:
        repeated, warnings = repeats.add(batch)
        warnings += batch.column_warnings() + ([batch.left_out.warning] if batch.left_out else [])
        warnings += [f"In {batch.name}: {warning}" for warning in batch.rows.manifest.warnings]
        manifest.additions.append(
            AddedRows(
                name=batch.name,
                first_row=manifest.rows,
                rows=len(batch),
                repeated=repeated,
                warnings=warnings,
                formats=batch.rows.manifest.formats,
            )
        )
        manifest.rows += len(batch)
        manifest.column_types = [_type_with(batch, at, kind) for at, kind in enumerate(manifest.column_types)]
    _stack([part.values for part in parts], target / VALUES_FILE)
    if any(part.features_path.name == FEATURES_FILE for part in parts):
        _stack([part.features for part in parts], target / FEATURES_FILE)
    if inner := [part.inner for part in parts if part.inner is not None]:
        _stack(inner, target / INNER_FILE)
    if any(part.usable is not None for part in parts):
        flags = [np.ones(p.manifest.rows, bool) if p.usable is None else p.usable for p in parts]
        np.save(target / USABLE_FILE, np.concatenate(flags))
    if manifest.columns:
        _join_cells(batches, target)
    if any(has_pictures(part.folder) for part in parts):
        _join_pictures(parts, target)
    join_references(parts, target)
    join_expression(parts, target)
    (target / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")
    for path in stored.folder.iterdir():  # The remaining files hold the fitted scales and models.
        if path.is_file() and not (target / path.name).exists():
            shutil.copyfile(path, target / path.name)


def _check_limits(parts: list[Rows], limits: Limits) -> None:
    rows = sum(part.manifest.rows for part in parts)
    sizes = {
        "max_rows": (rows, "rows"),
        "max_pictures": (rows if parts[0].manifest.kind == "images" else 0, "pictures"),
        "max_unpacked_bytes": (sum(part.features.nbytes for part in parts), "bytes once unpacked"),
    }
    for name, (size, unit) in sizes.items():
        if size > (limit := getattr(limits, name)):
            raise TooLarge(
                f"The dataset would have {size:,} {unit}, and the limit is {limit:,} (LAND_{name.upper()})."
            )


def _stack(matrices: list[np.ndarray], path: Path) -> None:
    shape = sum(map(len, matrices)), matrices[0].shape[1]
    parts = chain.from_iterable(blocks(matrix, shape[1]) for matrix in matrices if matrix.size)
    write_matrix(path, shape, np.result_type(*matrices), parts)


def _join_cells(batches: list[Batch], target: Path) -> None:
    schema, starts = cell_schema(len(batches[0].places)), [0]
    with pa.OSFile(str(target / CELLS_FILE), "wb") as file, pa.ipc.new_file(file, schema) as writer:
        for cells in chain.from_iterable(batch.cells() for batch in batches):
            writer.write_batch(cells)
            starts.append(starts[-1] + len(cells))
    np.save(target / CELL_STARTS_FILE, np.array(starts, np.int64))


def _join_pictures(parts: list[Rows], target: Path) -> None:
    starts = [np.zeros(1, np.int64)]
    with (target / PICTURES_FILE).open("wb") as file:
        for part in parts:
            if not has_pictures(part.folder):  # Texts without a PDF.
                starts.append(np.full(2 * part.manifest.rows, file.tell(), np.int64))
                continue
            starts.append(np.load(part.folder / STARTS_FILE)[1:] + file.tell())
            with (part.folder / PICTURES_FILE).open("rb") as pictures:
                shutil.copyfileobj(pictures, file)
    np.save(target / STARTS_FILE, np.concatenate(starts))


def _type_with(batch: Batch, column: int, kind: str) -> str:
    """The type that exports can give a column of `kind` once it holds this batch's cells too."""
    place, types = batch.places[column], batch.rows.manifest.column_types
    if place is None or (types and types[place] == kind):
        return kind
    if all(_holds(kind, cells[column]) for cells in batch.cells()):
        return kind
    return common_type({kind, types[place]}) if types else "string"


def _holds(kind: str, cells: pa.Array) -> bool:
    filled = cells.filter(pc.not_equal(cells, ""))
    if not len(filled):
        return True
    try:
        typed = filled.cast(pa.type_for_alias(kind))
        return kind == "double" or typed.cast(pa.string()).equals(filled)  # "007" must stay text.
    except (ValueError, pa.ArrowNotImplementedError):
        return False
