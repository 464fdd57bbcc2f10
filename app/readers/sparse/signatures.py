"""Tells the files of this package from others in the same containers."""

from collections.abc import Callable
from typing import Any

from app.readers.signatures import FileProbe

TENX_PARTS = {"barcodes", "data", "indices", "indptr", "shape"}


def is_anndata(file: FileProbe) -> bool:
    def test(root: Any, find: Any) -> bool:
        frames = [find(root, "obs"), find(root, "var")]
        # Groups, or records in the oldest files.
        return all(f is not None and (hasattr(f, "keys") or f.dtype.names) for f in frames) and (
            file.ends(".h5ad") or "X" in root or "encoding-type" in root.attrs
        )

    return _hdf5_passes(file, test)


def is_tenx(file: FileProbe) -> bool:
    return _hdf5_passes(file, lambda root, find: bool(tenx_groups(root)))


def tenx_groups(root: Any) -> list[str]:
    """`matrix` since Cell Ranger 3, and before that one for each genome."""
    from app.readers.arrays.hdf5 import find

    return [key for key in list(root)[:100] if all(find(root, f"{key}/{p}") is not None for p in TENX_PARTS)]


def _hdf5_passes(file: FileProbe, test: Callable[[Any, Any], bool]) -> bool:
    if not file.head.startswith(b"\x89HDF\r\n"):
        return False
    import h5py

    from app.readers.arrays.hdf5 import find

    try:
        with h5py.File(file.path, "r", locking=False) as root:
            return test(root, find)
    except Exception:  # The reader of HDF5 names the damage.
        return False
