"""AnnData's .h5ad files: a matrix of cells × genes, with a table of each."""

import re
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
import pyarrow as pa

from app.errors import Invalid, Refusal
from app.phrases import listing, quote
from app.readers.arrays import compressed, hdf5
from app.readers.arrays.compressed import Malformed, check_indices
from app.readers.arrays.variables import Variable, choose
from app.readers.reading import Reading
from app.readers.signatures import FileProbe
from app.readers.source import MatrixSource, SparseRows
from app.readers.sparse.annotations import as_arrow, as_texts, write_annotations

SYMBOLS = re.compile(r"(feature|gene)_?(name|symbol)s?|symbol", re.IGNORECASE)
GENE_IDS = re.compile(r"(gene|ensembl)_?ids?", re.IGNORECASE)
NO_MAP = "none"
GENES_OF = {"raw/X": "raw/var", "raw.X": "raw.var"}


def matches(file: FileProbe) -> bool:
    def test(root: h5py.File) -> bool:
        frames = [hdf5.find(root, "obs"), hdf5.find(root, "var")]
        # A frame is a group, or in the oldest files an array of records.
        has_frames = all(f is not None and (hasattr(f, "keys") or f.dtype.names) for f in frames)
        return has_frames and (file.ends(".h5ad") or "X" in root or "encoding-type" in root.attrs)

    return hdf5.passes(file.path, test)


def read(reading: Reading) -> MatrixSource:
    with hdf5.opened(reading, "AnnData") as root:
        matrices = _matrices(root, reading)
        chosen = _choose(matrices, reading)
        reading.report("Unpacking the file", 0.1)
        source = _source(root, chosen, reading)
        rows = source.shape[0]
        (index, ids), *others = read_frame(root, "obs", rows, reading).items()
        if index in ("_index", "index"):
            index = next(name for name in ("cell_id", "obs_names", index) if name not in dict(others))
        source.table = write_annotations({index: ids, **dict(others)}, rows, reading)
        fitting = [matrix for matrix in matrices if matrix.shape[0] == rows and not matrix.problem]
        if not source.names or _is_scaled(source):
            source.expression = _expression(root, [m for m in fitting if m is not chosen], source, reading)
        if not reading.like:
            source.positions = _own_map(root, fitting, reading)
        return source


def _source(root: h5py.File, matrix: Variable, reading: Reading) -> MatrixSource:
    shape = compressed.check_shape(matrix.shape, reading)
    source = MatrixSource(_load(root, matrix, shape, reading), variable=matrix.name)
    if not matrix.name.startswith("obsm/"):
        source.names, source.ids = _genes(root, GENES_OF.get(matrix.name, "var"), shape[1], reading)
    return source


def _is_scaled(source: MatrixSource) -> bool:
    """Neither counts nor their logarithms are ever negative."""
    return bool((next(source.blocks()).data < 0).any())


def _expression(
    root: h5py.File, others: list[Variable], compared: MatrixSource, reading: Reading
) -> MatrixSource | None:
    """The first of X, raw.X and the layers that is not scaled. A scaled one is better than no genes."""
    scaled = None
    for matrix in sorted(others, key=lambda matrix: matrix.name.startswith("layers/")):
        if matrix.name.startswith("obsm/"):
            continue
        try:
            with reading.refusing_any_error("AnnData"):
                source = _source(root, matrix, reading)
        except Refusal:
            reading.warn(f"The matrix {quote(matrix.name)} is too large or damaged, so it is not shown.")
            continue
        if not _is_scaled(source):
            return source
        scaled = scaled or source
    return None if compared.names else scaled


def _own_map(root: h5py.File, matrices: list[Variable], reading: Reading) -> np.ndarray | None:
    """The coordinates that the option `map` names, or else the file's UMAP."""
    flat = {m.name[5:]: m for m in matrices if m.name.startswith("obsm/") and m.shape[1] == 2}
    flat = {name: matrix for name, matrix in flat.items() if not matrix.is_sparse}
    umaps = sorted((name for name in flat if "umap" in name.lower()), key=lambda name: name != "X_umap")
    given, choices = reading.options.map, [*flat, NO_MAP]
    if flat:
        reading.choices["map"] = choices
    if given not in (None, *choices):
        raise Invalid(
            f"{reading.title} has no map {quote(str(given))}. "
            f"Set the option “map” to one of: {listing([*map(quote, choices)])}."
        )
    if (name := given or next(iter(umaps), NO_MAP)) == NO_MAP:
        return None
    positions = np.array(_load(root, flat[name], (flat[name].shape[0], 2), reading), np.float64)
    if not (np.abs(positions) < 1e30).all():
        reading.warn(f"Some cells have no place in {quote(name)}, so LAND draws its own map.")
        return None
    reading.options.map = name
    return positions


def _matrices(root: h5py.File, reading: Reading) -> list[Variable]:
    paths, records = ["X"], []
    for folder in ("layers", "obsm"):
        if isinstance(node := hdf5.find(root, folder), h5py.Group):
            reading.check_limit("max_variables", len(node), "arrays")
            paths += [f"{folder}/{key}" for key in node]
        elif node is not None:  # Version 0.6 keeps them as the fields of one record.
            fields = [(key, node.dtype[key]) for key in node.dtype.names or ()]
            records += [Variable(f"{folder}/{key}", node.shape + kind.shape, None) for key, kind in fields]
    found = [_variable(path, hdf5.find(root, path)) for path in [*paths, *GENES_OF]]
    return [variable for variable in [*found, *records] if variable and len(variable.shape) == 2]


def _variable(path: str, node: Any) -> Variable | None:
    if isinstance(node, h5py.Dataset):
        problem = None if node.dtype.kind in "biuf" else "text or records"
        return Variable(path, node.shape or (), problem, node.dtype.itemsize)
    if node is None or (shape := node.attrs.get("shape", node.attrs.get("h5sparse_shape"))) is None:
        return None
    return Variable(path, tuple(int(length) for length in shape), None, is_sparse=True)


def _choose(matrices: list[Variable], reading: Reading) -> Variable:
    """X, unless the options or the dataset that these rows join have another."""
    options, names = reading.options, [matrix.name for matrix in matrices]
    if not names:
        raise Invalid(f"{reading.title} holds no matrix in X, layers or obsm. Save it with its data.")
    if options.variable is None:
        stored = reading.like.manifest.options.variable if reading.like else None
        options.variable = stored if stored in names else names[0]
        if len(names) > 1 and not reading.like:
            reading.warn(
                f"The matrix {quote(names[0])} was read, but the file also has "
                f"{listing([*map(quote, names[1:])])}. Set the option “variable” to compare by another."
            )
    return choose(matrices, reading)


def _load(
    root: h5py.File, chosen: Variable, shape: tuple[int, int], reading: Reading
) -> SparseRows | np.ndarray:
    node = hdf5.find(root, chosen.name)
    if not chosen.is_sparse:
        reading.check_size(*shape, chosen.item_bytes)
        if node is None:
            folder, _, field = chosen.name.partition("/")
            return hdf5.loaded(root[folder], reading)[field]
        return hdf5.mapped(node, reading)
    layout = hdf5.text(node.attrs.get("encoding-type", node.attrs.get("h5sparse_format")))[:3]
    if layout not in ("csr", "csc"):
        raise compressed.Malformed
    parts = [hdf5.find(node, key) for key in ("data", "indices", "indptr")]
    compressed.check_entries(parts[0].size, reading, loaded=layout == "csc")
    data, indices, starts = (hdf5.mapped(part, reading) for part in parts)
    if layout == "csr":
        return compressed.by_rows(data, indices, starts, shape)
    return compressed.by_columns(data, indices, starts, shape, reading)


def _genes(root: h5py.File, path: str, count: int, reading: Reading) -> tuple[list[str], list[str]]:
    """The genes' familiar symbols, and their IDs. The frame's index stands in for either if it is absent."""
    frame = read_frame(
        root, path, count, reading, lambda n: bool(SYMBOLS.fullmatch(n) or GENE_IDS.fullmatch(n))
    )
    index = next(iter(frame))
    symbols, ids = (next(filter(kind.fullmatch, frame), index) for kind in (SYMBOLS, GENE_IDS))
    own, names = as_texts(frame[index]).to_pylist(), as_texts(frame[symbols]).to_pylist()
    return [name or other for name, other in zip(names, own, strict=True)], as_texts(frame[ids]).to_pylist()


def read_frame(
    root: h5py.File, path: str, rows: int, reading: Reading, wanted: Callable[[str], bool] = lambda name: True
) -> dict[str, pa.Array]:
    """The index, and then the wanted columns."""
    node = hdf5.find(root, path)
    if isinstance(node, h5py.Dataset):
        return _records(root, node, rows, reading)
    index = hdf5.text(node.attrs.get("_index", "_index"))
    names = [hdf5.text(name) for name in np.ravel(node.attrs.get("column-order", []))]
    reading.check_limit("max_variables", len(names), "arrays")
    columns = {name: _column(node, name, rows, reading) for name in [index, *filter(wanted, names)]}
    if columns[index] is None:
        raise Malformed
    if unread := [quote(name) for name, column in columns.items() if column is None]:
        reading.warn(
            f"LAND does not read the kind of values in {listing(unread)}, which the export will lack."
        )
    return {name: column for name, column in columns.items() if column is not None}


def _column(frame: h5py.Group, name: str, rows: int, reading: Reading) -> pa.Array | None:
    node, categories = hdf5.find(frame, name), hdf5.find(frame, f"__categories/{name}")
    if hdf5.find(node, "codes") is not None:
        node, categories = node["codes"], hdf5.find(node, "categories")
    if (values := _values(node, reading)) is None:
        return None
    if len(values) != rows:
        raise Malformed
    return values if categories is None else _decoded(values, _values(categories, reading))


def _values(node: Any, reading: Reading) -> pa.Array | None:
    mask = hdf5.find(node, "mask")
    node = node if mask is None else hdf5.find(node, "values")
    if not isinstance(node, h5py.Dataset) or node.ndim != 1 or node.dtype.kind not in "biufSO":
        return None
    return as_arrow(hdf5.loaded(node, reading), None if mask is None else hdf5.loaded(mask, reading) != 0)


def _decoded(codes: pa.Array, categories: pa.Array) -> pa.Array:
    numbers = np.asarray(codes)
    check_indices(numbers[numbers != -1], len(categories))
    return categories.cast(pa.string()).take(pa.array(numbers, mask=numbers == -1))


def _records(root: h5py.File, node: h5py.Dataset, rows: int, reading: Reading) -> dict[str, pa.Array]:
    if node.shape != (rows,):
        raise Malformed
    records, columns = hdf5.loaded(node, reading), {}
    for name in node.dtype.names:
        if records[name].ndim == 1:
            columns[name] = as_arrow(records[name])
            categories = _values(hdf5.find(root, f"uns/{name}_categories"), reading)
            if categories is not None and records[name].dtype.kind == "i":
                columns[name] = _decoded(columns[name], categories)
    return columns
