"""A geometry and its map's layout on disk: one .npy file for each array, and the rest as JSON.

Nothing is pickled. The files are named after the dataclasses' fields, so renaming a field breaks stored data.
"""

import hashlib
import json
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from types import NoneType
from typing import Any, get_args, get_type_hints

import numpy as np

from app.errors import Conflict
from app.store.folders import atomic_folder, remove
from app.store.mapped import mapped_array
from app.store.rows import Rows
from land_core import Geometry, Settings
from land_core.exploring.layout import Layout

FORMAT = 1


def save_geometry(geometry: Geometry, folder: Path) -> None:
    """Write `geometry` into the empty `folder`."""
    header = {
        "format": FORMAT,
        "settings": asdict(geometry.settings),
        "landmark_search": geometry.landmark_search,
    }
    (folder / "geometry.json").write_text(json.dumps(header), encoding="utf-8")
    _save_arrays(geometry, folder, "")


def load_geometry(folder: Path, rows: Rows | None = None) -> Geometry:
    """Open a geometry. Its arrays are memory-mapped, so that this is quick and processes share them.

    A learner's geometry needs the `rows`, which say whether they are a table's, and which of them are new.
    """
    header = json.loads((folder / "geometry.json").read_text(encoding="utf-8"))
    if header["format"] > FORMAT:
        raise Conflict("This dataset was prepared by a newer version of LAND. Upgrade LAND to open it.")
    table = rows is not None and rows.manifest.kind == "table"
    added = rows.manifest.additions[-1].first_row if rows and rows.manifest.additions else 0
    search = header.get("landmark_search", "cells")  # Earlier releases had no other, and did not record it.
    settings = Settings(**header["settings"])
    return _load(
        Geometry, folder, "", settings=settings, table=table, first_added=added, landmark_search=search
    )


def _save_arrays(record: Any, folder: Path, prefix: str) -> None:
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, np.ndarray):
            np.save(folder / f"{prefix}{field.name}.npy", value, allow_pickle=False)
        elif is_dataclass(value):
            _save_arrays(value, folder, f"{prefix}{field.name}.")


def _load(kind: Any, folder: Path, prefix: str, **values: Any) -> Any:
    for name, hint in get_type_hints(kind).items():
        if name in values:
            continue
        optional = NoneType in get_args(hint)  # Not every geometry has such a part.
        if optional and not any(folder.glob(f"{prefix}{name}.*")):
            values[name] = None
        elif is_dataclass(part := get_args(hint)[0] if optional else hint):
            values[name] = _load(part, folder, f"{prefix}{name}.")
        else:
            values[name] = mapped_array(folder / f"{prefix}{name}.npy")
    return kind(**values)


LAYOUT_FORMAT = 1
KEY_POINTS = 64  # A layout's name is a digest of about this many points.


def layout_path(rows: Path, geometry: Geometry) -> Path:
    """Where the layout of `geometry` is kept.

    It lies beside the `rows`, so that it outlasts a change of the diffusion time. It is named after the
    points, since settings such as the spatial weight make other points of the same rows.
    """
    coordinates = geometry.points.coordinates
    sample = coordinates[:: max(1, len(coordinates) // KEY_POINTS)]
    digest = hashlib.sha256(sample.tobytes()).hexdigest()[:16]
    return rows / f"layout{LAYOUT_FORMAT}-{len(coordinates)}-{digest}"


def save_layout(layout: Layout, path: Path) -> None:
    """Write `layout`. The caller holds the layout lock, so other layouts and drafts are left over, and go."""
    for leftover in (*path.parent.glob("layout*"), *path.parent.glob("draft-*")):
        remove(leftover)
    with atomic_folder(path) as draft:
        _save_arrays(layout, draft, "")


def load_layout(path: Path) -> Layout | None:
    """The layout at `path`, or None if it is missing or damaged."""
    try:
        return _load(Layout, path, "")
    except (FileNotFoundError, ValueError, EOFError):
        return None
