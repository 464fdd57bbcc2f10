"""Features of a sparse matrix, such as one of single cells, by a truncated SVD that is applied in blocks."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from app.errors import Invalid
from app.features.arrays import extract_array
from app.features.columns.labels import warn_of_labels
from app.features.columns.names import LABEL_NAME
from app.features.extraction import Extraction, Fitted, fit_once, stored_fit
from app.features.matrix import blocks, write_matrix
from app.features.numeric.reduction import COMPONENTS
from app.options.reading import COMPARED_ROLES, Role
from app.phrases import counted, listing, quote
from app.readers.cells import cell_schema, stored_batches
from app.readers.source import ArraySource, MatrixSource, SparseRows, TableSource
from app.store.expression import TOP_GENES, write_expression
from app.store.rows import CELLS_FILE, FEATURES_FILE, POSITIONS_FILE, VALUES_FILE, Manifest
from land_core.numerics.chunks import release_pages

CELL_TYPE = re.compile(r"(?i).*(cell[ _.-]?(type|class|ontology)|annot|cluster|leiden|louvain|label).*")
GENES_SHOWN = 12

FITTED_NAME, EXPRESSION_NAME = "sparse", "expression"
SAMPLE_ROWS, SAMPLE_VALUES = 20_000, 20_000_000
# The usual choices for single cells.
VARIABLE_GENES, CELL_COMPONENTS = 2000, 50


def extract_matrix(source: MatrixSource, extraction: Extraction) -> Manifest:
    projection = Projection(source, extraction)
    if source.table is None:
        manifest = extract_array(ArraySource(projection.dense()), extraction)
        manifest.notes += projection.notes
        return manifest
    table, features = source.table, projection.dense()
    roles = _roles(table, extraction)
    genes, notes = _shown_genes(source, projection, extraction), projection.notes
    top_genes = _store_genes(genes, table.rows, extraction) if genes else []
    if top_genes and TOP_GENES not in table.columns:
        _add_column(table, pa.array(top_genes, pa.string()), extraction)
        roles.append("ignored")
    if source.expression:
        notes.append(f"The genes’ expression is shown from {quote(source.expression.variable)}.")
    if source.positions is not None:
        np.save(extraction.folder / POSITIONS_FILE, source.positions)
        notes.append(
            f"The map is the file’s own {quote(str(extraction.options.map))}, until rows are added. For "
            "LAND’s, set the option “map” to “none”."
        )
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
        notes=notes,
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


def _shown_genes(source: MatrixSource, compared: "Aligned", extraction: Extraction) -> "Aligned | None":
    """The expression that pages show. It is the matrix that is compared, unless the file has a better one."""
    shown, like = source.expression or source, extraction.like
    if not (stored_fit(like.folder, EXPRESSION_NAME) if like else source.expression):
        return compared if len(compared.fitted.get("names", ())) else None
    if not shown.names:
        extraction.warn("The new rows have no genes, so their expression shows as 0.")
        return None

    def fit() -> dict[str, Any]:
        # Counts are shown as logarithms whatever the option says, since that is about comparing rows.
        sample = _sample(shown)
        return _scale(shown, sample, _are_counts(sample))

    return Aligned(shown, fit_once(EXPRESSION_NAME, extraction, fit), extraction, least_shared=0)


def _store_genes(genes: "Aligned", rows: int, extraction: Extraction) -> list[str]:
    """Write the expression, and return each cell's top genes, in one pass over the matrix."""
    top_genes: list[str] = []

    def parts() -> Iterator[sparse.csr_array]:
        for block in genes.blocks():
            top_genes.extend(_top_genes(block, genes.fitted["names"], genes.fitted["mean"]))
            extraction.report("Saving the expression", 0.5 + 0.4 * len(top_genes) / rows)
            yield block

    write_expression(extraction.folder, genes.fitted["names"], parts())
    return top_genes


def _top_genes(block: sparse.csr_array, names: np.ndarray, means: np.ndarray) -> Iterator[str]:
    """For each cell, the genes that lie furthest above their means, by which a person can tell its type."""
    excess = block.data - means[block.indices]
    for start, end in zip(block.indptr[:-1], block.indptr[1:], strict=True):
        own = excess[start:end]
        least = np.partition(own, -GENES_SHOWN)[-GENES_SHOWN] if len(own) > GENES_SHOWN else 0
        above = start + np.flatnonzero((own > 0) & (own >= least))
        best = above[np.argsort(-excess[above], kind="stable")[:GENES_SHOWN]]
        yield ", ".join(names[block.indices[best]])


def _add_column(table: TableSource, cells: pa.Array, extraction: Extraction) -> None:
    path, draft = extraction.folder / CELLS_FILE, extraction.scratch / CELLS_FILE
    table.columns, table.column_types = [*table.columns, TOP_GENES], [*table.column_types, "string"]
    schema = cell_schema(len(table.columns))
    with pa.OSFile(str(draft), "wb") as file, pa.ipc.new_file(file, schema) as writer:
        for start, batch in stored_batches(extraction.folder):
            writer.write_batch(
                pa.record_batch([*batch.columns, cells[start : start + len(batch)]], schema=schema)
            )
    draft.replace(path)


class Aligned:
    """A matrix in the dataset's columns and on its scale. A later file needs `least_shared` of its genes."""

    def __init__(
        self, source: MatrixSource, fitted: Fitted, extraction: Extraction, least_shared: float = 0.5
    ) -> None:
        self._source, self.fitted, self._extraction = source, fitted, extraction
        self._alignment = self._align(least_shared)

    def blocks(self) -> Iterator[sparse.csr_array]:
        """The rows, in the columns of the dataset and on its scale."""
        for block in _blocks(self._source):
            if not (finite := np.isfinite(block.data)).all():
                self._extraction.warn("The matrix has missing or infinite values, which count as 0.")
                block.data[~finite] = 0
            yield _log_normalised(block if self._alignment is None else block @ self._alignment, self.fitted)

    def _align(self, least_shared: float) -> sparse.csr_array | None:
        """The matrix that moves a later file's genes to their columns in the dataset, if they need moving."""
        source, extraction, width = self._source, self._extraction, len(self.fitted["mean"])
        if not (extraction.like and source.names and len(self.fitted.get("names", ()))):
            if source.shape[1] != width:
                raise Invalid(
                    f"{extraction.title} has {counted(source.shape[1], 'column')}, but the dataset has "
                    f"{width:,}. Upload rows like its own."
                )
            return None
        pairs = max(
            (
                _shared(own, self.fitted[key].tolist())
                for own in (source.ids, source.names)
                for key in ("ids", "names")
            ),
            key=len,
        )
        if len(pairs) < max(least_shared * width, 1):
            raise Invalid(
                f"{extraction.title} has only {len(pairs):,} of the dataset's {width:,} genes. "
                "Upload cells that were measured on the same ones."
            )
        if len(pairs) < width:
            extraction.warn(
                f"The new rows lack {width - len(pairs):,} of the dataset's genes, which count as 0."
            )
        return sparse.csr_array((np.ones(len(pairs)), tuple(np.array(pairs).T)), (source.shape[1], width))


class Projection(Aligned):
    """A truncated SVD of a sparse matrix, fitted on a sample of its rows or taken from the stored dataset."""

    def __init__(self, source: MatrixSource, extraction: Extraction) -> None:
        if extraction.like and stored_fit(extraction.like.folder, FITTED_NAME) is None:
            # The dataset was read from a dense matrix, whose features these rows get too.
            fitted: Fitted = {"mean": np.zeros(source.shape[1])}
        else:
            fitted = fit_once(FITTED_NAME, extraction, lambda: _fit(source, extraction))
        super().__init__(source, fitted, extraction)

    def dense(self) -> np.ndarray:
        """The projected rows, as a matrix that is mapped from the scratch folder."""
        fitted, extraction = self.fitted, self._extraction
        shape = self._source.shape[0], fitted["axes"].shape[1] if "axes" in fitted else len(fitted["mean"])
        extraction.check_size(*shape, 4)

        def parts() -> Iterator[np.ndarray]:
            done = 0
            for block in self.blocks():
                yield block[:, fitted["columns"]] @ fitted["axes"] if "axes" in fitted else block.toarray()
                done += block.shape[0]
                extraction.report("Reducing the matrix", 0.3 + 0.2 * done / shape[0])

        path = extraction.scratch / "projected.npy"
        write_matrix(path, shape, np.dtype(np.float32 if "axes" in fitted else np.float64), parts())
        return np.load(path, mmap_mode="r")

    @property
    def notes(self) -> list[str]:
        if "axes" not in self.fitted:
            return []
        return [
            f"Rows are compared by {self.fitted['axes'].shape[1]} components of "
            f"{len(self.fitted['columns']):,} of the matrix's {len(self.fitted['mean']):,} columns."
        ]


def _shared(own: list[str], stored: list[str]) -> list[tuple[int, int]]:
    if own == stored:  # A name may repeat.
        return [(at, at) for at in range(len(own))]
    places = {name: at for at, name in enumerate(own)}
    return [(places[name], at) for at, name in enumerate(stored) if name in places]


def _fit(source: MatrixSource, extraction: Extraction) -> dict[str, Any]:
    from sklearn.utils.extmath import randomized_svd

    options, sample = extraction.options, _sample(source)
    if not sample.nnz:
        raise Invalid(f"{extraction.title} holds a matrix of nothing but zeros.")
    if options.compress_tails is None and _are_counts(sample) and source.names:
        extraction.warn(
            "The matrix holds counts. Cells are compared by their logarithms, at one total for all. "
            "To compare the counts as they are, set the option “compress_tails” to false."
        )
        options.compress_tails = True
    fitted = _scale(source, sample, bool(options.compress_tails and (sample.data > 0).all()))
    most = CELL_COMPONENTS if source.names else COMPONENTS
    if source.shape[1] <= most or options.image_shape:
        return fitted
    variance = sample.power(2).mean(axis=0) - fitted["mean"] ** 2
    count = min(
        np.count_nonzero(sample.count_nonzero(axis=0)), VARIABLE_GENES if source.names else len(variance)
    )
    columns = np.sort(np.lexsort((-abs(fitted["mean"]), -variance))[:count])
    sample = sample[:, columns].astype(np.float32)
    extraction.report("Finding the main axes", 0.3)
    axes = randomized_svd(sample, min(most, *sample.shape), n_iter=3, random_state=0)[2]
    return {**fitted, "columns": columns, "axes": axes.T}


def _are_counts(sample: sparse.csr_array) -> bool:
    return bool(sample.nnz and (sample.data > 0).all() and (sample.data % 1 == 0).all())


def _scale(source: MatrixSource, sample: sparse.csr_array, as_logarithms: bool) -> dict[str, Any]:
    """The columns' names, scale and means. It puts `sample` on that scale."""
    fitted: dict[str, Any] = {"names": np.array(source.names, str), "ids": np.array(source.ids, str)}
    if as_logarithms:
        totals = sample.sum(axis=1)
        fitted["total"] = np.median(totals[totals > 0])
    return fitted | {"mean": _log_normalised(sample, fitted).mean(axis=0)}


def _blocks(source: MatrixSource) -> Iterator[sparse.csr_array]:
    """The rows, of which no pages stay in memory."""
    matrix = source.array
    for block in source.blocks():
        yield block
        for array in (matrix.data, matrix.indices) if isinstance(matrix, SparseRows) else (matrix,):
            release_pages(array)


def _sample(source: MatrixSource) -> sparse.csr_array:
    rows, width = source.shape
    held = len(source.array.data) if isinstance(source.array, SparseRows) else rows * width
    share = min(1, SAMPLE_ROWS / rows, max(SAMPLE_VALUES / max(held, 1), 2 * COMPONENTS / rows))
    random = np.random.default_rng(0)
    taken = [block[random.random(block.shape[0]) < share] for block in _blocks(source)]
    sample = sparse.vstack(taken, format="csr")
    sample.data[~np.isfinite(sample.data)] = 0
    sample.eliminate_zeros()
    return sample


def _log_normalised(block: sparse.csr_array, fitted: Fitted) -> sparse.csr_array:
    """Scale each cell to the same total count and take log(1 + x). Totals only reflect sequencing depth."""
    if "total" in fitted:
        factors = fitted["total"] / np.maximum(block.sum(axis=1), 1e-300)
        block.data = np.log1p(block.data.clip(0) * np.repeat(factors, np.diff(block.indptr)))
    return block
