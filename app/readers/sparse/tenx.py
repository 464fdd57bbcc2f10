"""The .h5 files of 10x Genomics' Cell Ranger, whose matrix is genes × cells."""

from typing import Any

from app.readers.arrays import compressed, hdf5
from app.readers.arrays.compressed import Malformed
from app.readers.arrays.variables import Variable, choose
from app.readers.reading import Reading
from app.readers.signatures import FileProbe
from app.readers.source import MatrixSource
from app.readers.sparse.annotations import among, as_arrow, as_texts, of_one_type, write_annotations

PARTS = ("barcodes", "data", "indices", "indptr", "shape")


def matches(file: FileProbe) -> bool:
    return hdf5.passes(file.path, _groups)


def _groups(root: Any) -> list[str]:
    """The groups that hold a matrix: `matrix` since Cell Ranger 3, and before that one for each genome."""
    return [key for key in list(root)[:100] if all(hdf5.find(root, f"{key}/{p}") is not None for p in PARTS)]


def read(reading: Reading) -> MatrixSource:
    with hdf5.opened(reading, "10x") as root:
        shapes = {key: hdf5.loaded(root[key]["shape"], reading).tolist() for key in _groups(root)}
        name = next(iter(shapes))
        if len(shapes) > 1:
            name = choose(
                [Variable(key, tuple(shape[::-1]), None) for key, shape in shapes.items()], reading
            ).name
        group, (genes, cells) = root[name], shapes[name]
        types = _texts(group, ["features/feature_type"], genes, reading)
        kept = of_one_type(types, reading)
        shape = compressed.check_shape((cells, genes), reading, None if kept is None else len(kept))
        compressed.check_entries(group["data"].size, reading, loaded=False)
        reading.report("Unpacking the file", 0.1)
        data, indices, starts = (hdf5.mapped(group[key], reading) for key in ("data", "indices", "indptr"))
        ids = _texts(group, ["features/id", "genes"], genes, reading)
        names = _texts(group, ["features/name", "gene_names"], genes, reading) or ids
        return MatrixSource(
            compressed.by_rows(data, indices, starts, shape),
            write_annotations({"barcode": as_arrow(hdf5.loaded(group["barcodes"], reading))}, cells, reading),
            among(names, kept),
            among(ids, kept),
            kept,
        )


def _texts(group: Any, paths: list[str], count: int, reading: Reading) -> list[str]:
    """From the first of the paths that the file has."""
    for path in paths:
        if (node := hdf5.find(group, path)) is not None:
            if node.shape != (count,):
                raise Malformed
            return as_texts(as_arrow(hdf5.loaded(node, reading))).to_pylist()
    return []
