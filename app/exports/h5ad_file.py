"""The user's own AnnData file, whole, with LAND's columns added to `obs` in the encoding that it has."""

import shutil
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.archive.container import blocks_of
from app.errors import Conflict
from app.exports.csv_file import write_csv
from app.exports.downloads import Sink, UniqueNames, safe_name, stored_uploads
from app.exports.pieces import LAND_COLUMNS, column_names, further_columns, pieces
from app.readers.packed import contents
from app.session.labels import Labels

LABEL = "land_label"
GONE = (
    "The uploaded h5ad file is missing or damaged, so the labels cannot be added to it. Export them as CSV."
)


class Column(NamedTuple):
    values: np.ndarray  # with categories, their positions or -1
    categories: list[str] | None = None


def write_h5ad(labels: Labels, raw: bool) -> Iterator[bytes]:
    """The first upload."""
    first = stored_uploads(labels.state.dataset, labels.state.prepared.rows)[0]
    with _labelled([each.path for each in first.files], first.rows, labels, _columns(labels)) as file:
        if file is None:
            raise Conflict(GONE)
        yield from blocks_of(file)


def write_h5ad_zip(labels: Labels, raw: bool) -> Iterator[bytes]:
    """Each upload that is an h5ad file, and a CSV file of all rows, since others may have another format."""
    sink, taken, columns = Sink(), UniqueNames(), _columns(labels)

    def member(name: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
        with archive.open(name, "w", force_zip64=True) as target:
            for chunk in chunks:
                target.write(chunk)
                yield sink.drain()

    uploads = stored_uploads(labels.state.dataset, labels.state.prepared.rows)
    # Deflate without compressing: some unzippers cannot find the end of a streamed, stored member.
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as archive:
        for number, upload in enumerate(uploads, 1):
            with _labelled([each.path for each in upload.files], upload.rows, labels, columns) as file:
                if file is not None:
                    stem = safe_name(upload.files[0].name.partition(".h5ad")[0])
                    yield from member(taken.take(stem, ".h5ad", f"upload {number}"), blocks_of(file))
                elif number == 1:
                    raise Conflict(GONE)
        yield from member("labels.csv", write_csv(labels, raw))
    yield sink.drain()


def _columns(labels: Labels) -> dict[str, Column]:
    """Those of the CSV export, for all rows. The stamp is left out, as it serves only spreadsheets."""
    names, columns = [*LAND_COLUMNS, *further_columns(labels)], {}
    parts = zip(*(piece.land_columns() for piece in pieces(labels)), strict=True)
    for name, arrays in zip(names, parts, strict=True):
        name, cells = name.replace("/", "_"), pa.chunked_array(arrays)  # a slash would make a group
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            columns[name] = Column(cells.to_numpy())
        elif name != "land_stamp":
            classes = [known.name for known in labels.classes]
            categories = classes if name == LABEL else sorted(cells.drop_null().unique().to_pylist())
            codes = pc.index_in(cells, pa.array(categories, cells.type)).fill_null(-1)
            columns[name] = Column(
                codes.to_numpy().astype(np.int32 if labels.state.multilabel else np.int16), categories
            )
    return columns


@contextmanager
def _labelled(
    paths: list[Path], rows: slice, labels: Labels, columns: dict[str, Column]
) -> Iterator[IO[bytes] | None]:
    """A temporary copy of the h5ad file among `paths`, with the labels of `rows`. None if there is none."""
    import h5py

    own = {name: column._replace(values=column.values[rows]) for name, column in columns.items()}
    for path in filter(Path.exists, paths):
        with TemporaryFile(dir=labels.state.prepared.rows.folder.parent) as copy:
            with contents(path) as original:
                shutil.copyfileobj(original, copy)
            if _count_cells(copy) == rows.stop - rows.start:
                with h5py.File(copy, "r+") as root:
                    _add_columns(root, own, [known.colour for known in labels.classes])
                copy.seek(0)
                yield copy
                return
    yield None


def _count_cells(file: IO[bytes]) -> int | None:
    import h5py

    from app.readers.arrays import hdf5

    try:
        with h5py.File(file, "r") as root:
            obs = hdf5.find(root, "obs")
            if isinstance(obs, h5py.Dataset):
                return len(obs) if obs.dtype.names and not hdf5.obstacle(obs) else None
            index = hdf5.find(obs, hdf5.text(obs.attrs.get("_index", "_index")))
            parts = (index, hdf5.find(index, "values"), hdf5.find(index, "codes"))
            return next(len(part) for part in parts if isinstance(part, h5py.Dataset))
    except Exception:  # h5py raises all kinds for a file of another format.
        return None


def _add_columns(root: Any, columns: dict[str, Column], colours: list[str]) -> None:
    """The columns of an earlier export stay, and are numbered as in every other format."""
    import h5py

    from app.readers.arrays import hdf5

    obs = root["obs"]
    is_records = isinstance(obs, h5py.Dataset)
    before = list(obs.dtype.names if is_records else obs)
    renamed = {old: new for old, new in zip(before, column_names(before), strict=False) if old != new}
    if "uns" not in root:
        _encoded(root.create_group("uns"), "dict", "0.1.0")
    if not isinstance(uns := hdf5.find(root, "uns"), h5py.Group):
        raise Conflict(GONE)
    for old, new in renamed.items():
        for suffix in ("_colors", "_categories"):
            _move(uns, old + suffix, new + suffix)
    if is_records:
        _add_to_records(root, columns, renamed)
    else:
        _add_to_frame(obs, columns, renamed)
    if colours:
        _write_texts(uns, f"{LABEL}_colors", colours)  # scanpy's plots then use the classes' own colours


def _add_to_records(root: Any, columns: dict[str, Column], renamed: dict[str, str]) -> None:
    """Up to anndata 0.6, `obs` is one array of records, and its categories lie in `uns`."""
    records = root["obs"][()]
    fields = {renamed.get(name, name): (records.dtype[name], records[name]) for name in records.dtype.names}
    fields |= {name: (column.values.dtype, column.values) for name, column in columns.items()}
    joined = np.empty(len(records), [(name, kind) for name, (kind, _) in fields.items()])
    for name, (_, values) in fields.items():
        joined[name] = values
    del root["obs"]
    root["obs"] = joined
    for name, column in columns.items():
        if column.categories is not None:
            _write_texts(root["uns"], f"{name}_categories", column.categories)


def _add_to_frame(obs: Any, columns: dict[str, Column], renamed: dict[str, str]) -> None:
    import h5py

    from app.readers.arrays import hdf5

    is_old = hdf5.text(obs.attrs.get("encoding-version", "0.1.0")) == "0.1.0"  # anndata 0.7
    for old, new in renamed.items():
        _move(obs, old, new)
        _move(hdf5.find(obs, "__categories") or {}, old, new)
    for name, (values, categories) in columns.items():
        if categories is None:
            _encoded(obs.create_dataset(name, data=values), "array")
        elif is_old:
            listed = _write_texts(obs.require_group("__categories"), name, categories)
            listed.attrs["ordered"] = False
            obs.create_dataset(name, data=values).attrs["categories"] = listed.ref
        else:
            group = _encoded(obs.create_group(name), "categorical")
            group.attrs["ordered"] = False
            _write_texts(group, "categories", categories)
            _encoded(group.create_dataset("codes", data=values), "array")
    order = [renamed.get(name, name) for name in map(hdf5.text, np.ravel(obs.attrs.get("column-order", [])))]
    obs.attrs["column-order"] = np.array([*order, *columns], h5py.string_dtype())
    if (index := hdf5.text(obs.attrs.get("_index", ""))) in renamed:
        obs.attrs["_index"] = renamed[index]


def _move(group: Any, old: str, new: str) -> None:
    if old in group:
        if new in group:
            del group[new]  # It describes a column that the file no longer has.
        group.move(old, new)


def _write_texts(group: Any, name: str, texts: list[str]) -> Any:
    import h5py

    if name in group:
        del group[name]
    return _encoded(group.create_dataset(name, data=np.array(texts, h5py.string_dtype())), "string-array")


def _encoded(node: Any, kind: str, version: str = "0.2.0") -> Any:
    node.attrs.update({"encoding-type": kind, "encoding-version": version})
    return node
