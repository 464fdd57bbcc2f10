"""A dataset's map: where its rows lie. A rough one stands in while the fine one is being laid out."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from app.errors import Conflict, Invalid
from app.jobs.layouts import LayoutJob, Layouts
from app.services.data.clusters import Clusters
from app.session.class_names import colour_at
from app.session.prepared import Prepared, PreparedDatasets
from app.store.db.models import Dataset
from app.store.folders import Storage
from app.store.geometry_files import layout_path, load_layout
from land_core.exploring.layout import Layout, given_layout, inside, rough_layout
from land_core.numerics.arrays import Ints
from land_core.results import no_rows

MOST_CORNERS = 100


@dataclass(frozen=True)
class Map:
    key: str  # changes when the points do
    prepared: Prepared
    layout: Layout
    rough: bool = False

    @property
    def rows(self) -> Ints:
        """The row that each drawn point shows."""
        return self.prepared.geometry.points.first_row[self.layout.points]

    def places(self, rows: Ints | list[int] | slice) -> Ints:
        """The drawn point of each of `rows`: its own, or one near it."""
        return self.layout.place[self.prepared.geometry.points.of_row[rows]]


@dataclass(frozen=True)
class Colouring:
    groups: list[tuple[str, str]]  # name and colour
    codes: Ints  # (drawn,) 0 for no group, else 1 + its position in `groups`
    shades: NDArray[np.floating] | None = None  # (drawn,) from 0 to 1: a confidence, or a place on `scale`
    marked: Ints = field(default_factory=no_rows)  # drawn points
    note: str = ""
    by_confidence: bool = False
    scale: tuple[str, str] | None = None  # a column's lowest and highest value


class Maps:
    def __init__(self, storage: Storage, prepared: PreparedDatasets) -> None:
        self._storage, self._prepared, self._layouts = storage, prepared, Layouts(storage.locks)

    def open(self, dataset: Dataset) -> Map | None:
        """The dataset's fine map, or None while it is being laid out. The first call starts the layout."""
        prepared = self._prepared.open(dataset)
        if found := saved_map(prepared):
            return found
        geometry = self._storage.dataset(dataset.id).geometry(dataset.geometry_key or "")
        self._layouts.ask(LayoutJob(rows=prepared.rows.folder, geometry=geometry))
        return None

    def stop(self) -> None:
        self._layouts.stop()


def saved_map(prepared: Prepared) -> Map | None:
    """The file's own map, or else the fine one if it has been laid out."""
    path = layout_path(prepared.rows.folder, prepared.geometry)
    if (positions := prepared.rows.positions) is not None:
        key = f"{prepared.features_key}-{path.name}"
        return Map(key, prepared, given_layout(prepared.geometry, positions))
    layout = load_layout(path)
    return Map(path.name, prepared, layout) if layout else None


def rough_map(prepared: Prepared) -> Map:
    layout = prepared.cache("rough map", 1).get(None, lambda: rough_layout(prepared.geometry))
    return Map(layout_path(prepared.rows.folder, prepared.geometry).name, prepared, layout, rough=True)


def best_map(prepared: Prepared) -> Map:
    return saved_map(prepared) or rough_map(prepared)


def in_region(
    prepared: Prepared, polygon: list[tuple[float, float]], *, rough: bool = False
) -> NDArray[np.bool_]:
    """(rows,) whether each row lies within `polygon`. The map is the unit square."""
    if not 3 <= len(polygon) <= MOST_CORNERS:
        raise Invalid(f"A region has from 3 to {MOST_CORNERS} corners, not {len(polygon)}.")
    corners = np.array(polygon, dtype=np.float64)
    if not (np.abs(corners) < 1e6).all():
        raise Invalid("A region's corners must be numbers on or near the map, which runs from 0 to 1.")
    found = rough_map(prepared) if rough else saved_map(prepared)
    if found is None:
        raise Conflict("This dataset's map is not drawn yet. Open the map and choose the region there.")
    return inside(found.layout.positions, corners)[found.places(slice(None))]


def cluster_colours(chart: Map, found: Clusters) -> Colouring:
    """The modes are marked."""
    groups = [(f"Cluster {number + 1}", colour_at(number)) for number in range(len(found.modes))]
    return Colouring(groups, found.labels[chart.rows] + 1, marked=chart.places(found.modes))
