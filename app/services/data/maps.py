"""A dataset's map: where its rows lie, and what colours they have."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.errors import Conflict, Invalid
from app.jobs.layouts import LayoutJob, Layouts
from app.services.data.clusters import Clusters
from app.session.class_names import colour_at
from app.session.labels import Labels
from app.session.prepared import Prepared, PreparedDatasets
from app.session.state import State
from app.store.db.models import Dataset
from app.store.folders import Storage
from app.store.geometry_files import layout_path, load_layout
from land_core.exploring.layout import Layout, inside
from land_core.numerics.arrays import Ints

MOST_CORNERS = 100


@dataclass(frozen=True)
class Map:
    key: str  # changes when the layout does
    prepared: Prepared
    layout: Layout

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
    confidence: NDArray[np.floating]  # (drawn,)
    marked: Ints  # drawn points
    note: str = ""


class Maps:
    def __init__(self, storage: Storage, prepared: PreparedDatasets) -> None:
        self._storage, self._prepared, self._layouts = storage, prepared, Layouts(storage.locks)

    def open(self, dataset: Dataset) -> Map | None:
        """The dataset's map, or None while it is being laid out. The first call starts the layout."""
        prepared = self._prepared.open(dataset)
        if found := saved_map(prepared):
            return found
        geometry = self._storage.dataset(dataset.id).geometry(dataset.geometry_key or "")
        self._layouts.ask(LayoutJob(rows=prepared.rows.folder, geometry=geometry))
        return None

    def stop(self) -> None:
        self._layouts.stop()


def saved_map(prepared: Prepared) -> Map | None:
    path = layout_path(prepared.rows.folder, prepared.geometry)
    layout = load_layout(path)
    return Map(path.name, prepared, layout) if layout else None


def in_region(prepared: Prepared, polygon: list[tuple[float, float]]) -> NDArray[np.bool_]:
    """(rows,) whether each row lies within `polygon`. The map is the unit square."""
    if not 3 <= len(polygon) <= MOST_CORNERS:
        raise Invalid(f"A region has from 3 to {MOST_CORNERS} corners, not {len(polygon)}.")
    corners = np.array(polygon, dtype=np.float64)
    if not (np.abs(corners) < 1e6).all():
        raise Invalid("A region's corners must be numbers on or near the map, which runs from 0 to 1.")
    found = saved_map(prepared)
    if found is None:
        raise Conflict("This dataset's map is not drawn yet. Open the map and choose the region there.")
    return inside(found.layout.positions, corners)[found.places(slice(None))]


def answer_colours(chart: Map, state: State, labels: Labels | None) -> Colouring:
    """Answered rows are marked. The others take their predicted labels, unless an audit is open."""
    code_of = {class_id: code for code, class_id in enumerate(state.classes, 1)}
    rows = chart.rows
    codes, confidence = np.zeros(len(rows), np.intp), np.zeros(len(rows))
    if labels and not state.audit:
        prediction = labels.prediction
        codes = np.array([0, *(code_of[known] for known in prediction.classes)])[prediction.codes[rows] + 1]
        confidence[:] = prediction.confidence[rows]
    hidden = {*state.audit.pending} if state.audit else ()  # a machine may have answered them
    shown = {row: code_of[known] for row, known in state.answers.items() if row not in hidden}
    answered = chart.places(np.fromiter(shown, np.intp))
    codes[answered], confidence[answered] = list(shown.values()), 1
    groups = [(known.name, known.colour) for known in state.classes.values()]
    note = "Predicted labels are hidden during the audit." if state.audit else ""
    marked = chart.places(
        np.fromiter(state.training_labels, np.intp)
    )  # marks on all the paint would hide the map
    return Colouring(groups, codes, confidence, np.unique(marked), note)


def cluster_colours(chart: Map, found: Clusters) -> Colouring:
    """The modes are marked."""
    groups = [(f"Cluster {number + 1}", colour_at(number)) for number in range(len(found.modes))]
    codes = found.labels[chart.rows] + 1
    return Colouring(groups, codes, np.ones(len(codes)), chart.places(found.modes))
