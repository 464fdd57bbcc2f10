"""A geometry and its map's layout on disk: one .npy file for each array, and the rest as JSON."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import Conflict
from app.store.flat import build, flatten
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
    _save_arrays(geometry, folder)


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
    return _load(Geometry, folder, settings=settings, table=table, first_added=added, landmark_search=search)


def _save_arrays(record: Any, folder: Path) -> None:
    for name, value in flatten(record):
        if isinstance(value, np.ndarray):
            np.save(folder / f"{name}.npy", value, allow_pickle=False)


def _load(kind: Any, folder: Path, **given: Any) -> Any:
    names = [path.stem for path in folder.glob("*.npy")]
    return build(kind, names, lambda name: mapped_array(folder / f"{name}.npy"), **given)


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
        _save_arrays(layout, draft)


def load_layout(path: Path) -> Layout | None:
    """The layout at `path`, or None if it is missing or damaged."""
    try:
        return _load(Layout, path)
    except (FileNotFoundError, ValueError, EOFError):
        return None
