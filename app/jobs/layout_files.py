"""A map's layout on disk. It lies beside the rows, so that it outlasts a change of the diffusion time."""

import hashlib
from dataclasses import fields
from pathlib import Path

import numpy as np

from app.store.folders import atomic_folder, remove
from app.store.mapped import mapped_array
from land_core import Geometry
from land_core.exploring.layout import Layout

FORMAT = 1
KEY_POINTS = 64


def layout_path(rows: Path, geometry: Geometry) -> Path:
    """Named after the points, since settings such as the spatial weight make others of the same rows."""
    coordinates = geometry.points.coordinates
    sample = coordinates[:: max(1, len(coordinates) // KEY_POINTS)]
    return rows / f"layout{FORMAT}-{len(coordinates)}-{hashlib.sha256(sample.tobytes()).hexdigest()[:16]}"


def save_layout(layout: Layout, path: Path) -> None:
    """The caller holds the layout lock, so any other layout or draft there is a leftover."""
    for leftover in (*path.parent.glob("layout*"), *path.parent.glob("draft-*")):
        remove(leftover)
    with atomic_folder(path) as draft:
        for field in fields(Layout):
            np.save(draft / f"{field.name}.npy", getattr(layout, field.name), allow_pickle=False)


def load_layout(path: Path) -> Layout | None:
    """None if it is missing or damaged."""
    try:
        return Layout(*(mapped_array(path / f"{field.name}.npy") for field in fields(Layout)))
    except (FileNotFoundError, ValueError, EOFError):
        return None
