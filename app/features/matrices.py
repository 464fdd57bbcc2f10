"""Features of a sparse matrix, or of single cells with what their file says of each."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from app.errors import Invalid
from app.features.arrays import extract_array
from app.features.columns.label_warnings import warn_of_labels
from app.features.columns.names import LABEL_NAME
from app.features.extraction import Extraction
from app.features.matrix import blocks, write_matrix
from app.features.sparse import Projection
from app.options.reading import COMPARED_ROLES, Role
from app.phrases import listing, quote
from app.readers.cells import cell_schema
from app.readers.matrices.source import MatrixSource
from app.readers.source import ArraySource, TableSource
from app.store.rows import CELLS_FILE, FEATURES_FILE, VALUES_FILE, Manifest

CELL_TYPE = re.compile(r"(?i).*(cell[ _.-]?(type|class|ontology)|annot|cluster|leiden|louvain|label).*")
TOP_GENES, GENES_SHOWN = "top_genes", 12


def extract_matrix(source: MatrixSource, extraction: Extraction) -> Manifest:
    projection = Projection(source, extraction)
    if source.table is None:
        manifest = extract_array(ArraySource(projection.dense()), extraction)
        manifest.notes += projection.notes
        return manifest
    table, features = source.table, projection.dense()
    roles = _roles(table, extraction)
    if len(projection.fitted.get("names", ())) and TOP_GENES not in table.columns:
        _add_column(table, pa.array(_top_genes(projection), pa.string()), extraction)
        roles.append("ignored")
    labels = [at for at, role in enumerate(roles) if role == "label"]
    if not extraction.like:
        warn_of_labels({at: table.columns[at] for at in labels}, extraction)
    single = np.dtype(np.float32)
    write_matrix(extraction.folder / VALUES_FILE, (table.rows, 0), single, ())
    write_matrix(
        extraction.folder / FEATURES_FILE, features.shape, single, blocks(features, features.shape[1])
    )
    return Manifest(
        kind="table",
        rows=table.rows,
        features=features.shape[1],
        columns=table.columns,
        column_types=table.column_types,
        roles=roles,
        label_columns=labels,
        notes=["Rows are compared by the matrix alone, and not by the columns shown.", *projection.notes],
    )


def _roles(table: TableSource, extraction: Extraction) -> list[Role]:
    given = extraction.options.roles or {}
    if compared := [quote(name) for name, role in given.items() if role in COMPARED_ROLES]:
        raise Invalid(
            f"Rows are compared by the matrix alone, so {listing(compared)} can only be an ID, a label or "
            "ignored. Correct the option “roles”."
        )
    roles: list[Role] = []
    for name, kind in zip(table.columns, table.column_types, strict=True):
        is_label = kind != "double" and (CELL_TYPE.fullmatch(name) or LABEL_NAME.fullmatch(name))
        roles.append(given.get(name) or ("id" if not roles else "label" if is_label else "ignored"))
    return roles


def _top_genes(projection: Projection) -> Iterator[str]:
    """For each cell, the genes that lie furthest above their means: what a person knows its type by."""
    names, means = projection.fitted["names"], projection.fitted["mean"]
    for block in projection.blocks():
        excess = block.data - means[block.indices]
        for start, end in zip(block.indptr[:-1], block.indptr[1:], strict=True):
            above = start + np.flatnonzero(excess[start:end] > 0)
            best = above[np.argsort(-excess[above], kind="stable")[:GENES_SHOWN]]
            yield ", ".join(names[block.indices[best]])


def _add_column(table: TableSource, cells: pa.Array, extraction: Extraction) -> None:
    path, draft = extraction.folder / CELLS_FILE, extraction.scratch / CELLS_FILE
    table.columns, table.column_types = [*table.columns, TOP_GENES], [*table.column_types, "string"]
    schema, start = cell_schema(len(table.columns)), 0
    with (
        pa.OSFile(str(path)) as old,
        pa.OSFile(str(draft), "wb") as new,
        pa.ipc.new_file(new, schema) as writer,
    ):
        reader = pa.ipc.open_file(old)
        for batch in map(reader.get_batch, range(reader.num_record_batches)):
            writer.write_batch(
                pa.record_batch([*batch.columns, cells[start : start + len(batch)]], schema=schema)
            )
            start += len(batch)
    draft.replace(path)
