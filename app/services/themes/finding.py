"""The themes of a dataset, those of one class, and those that fit no class. None of it is stored."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from app.errors import Conflict, Invalid
from app.services.data.maps import Colouring, Map
from app.services.explore.sight import Sight
from app.services.themes.describing import Marker, describe, names_of
from app.session.blind import BlindRows
from app.session.class_names import colour_at
from app.session.prepared import Prepared
from app.session.proof import standing_proof
from app.session.state import State
from app.session.suggested import NONE
from app.store.rows import Rows
from land_core import Themes, ThemeTree
from land_core.exploring.themes import misfits
from land_core.numerics.arrays import Ints

FEWEST_ANSWERS, MOST_MISFITS = 20, 6


@dataclass(frozen=True)
class Theme:
    position: int
    name: str
    colour: str
    size: int
    keywords: list[str]
    markers: list[Marker]
    examples: list[int]


@dataclass(frozen=True)
class Found:
    key: str  # stands for exactly this division of the rows
    themes: list[Theme]
    division: Themes
    most: int  # that can be asked for
    rows: Rows  # as they may be shown

    @property
    def count(self) -> int:
        return len(self.division.sizes)

    def colouring(self, chart: Map) -> Colouring:
        groups = [(theme.name, theme.colour) for theme in self.themes]
        return Colouring(groups, self.division.theme_of[chart.rows] + 1)


def dataset_themes(prepared: Prepared, count: int | None = None) -> Found:
    return _cut(prepared, BlindRows(prepared.rows), _tree(prepared), count)


def class_themes(sight: Sight, class_id: int, count: int | None = None) -> Found:
    """The parts of the rows that have a class's label now, by default two."""
    state, known = sight.state, sight.state.live_class(class_id)
    _require_labels(sight, "Splitting a class")
    rows = np.flatnonzero((sight.labels.class_ids == class_id) & state.prepared.geometry.usable)
    if len(rows) < 2:
        raise Conflict(f"“{known.name}” has fewer than two rows, so there is nothing to split.")
    tree = _tree(state.prepared, rows)
    return _cut(state.prepared, state.blind_rows, tree, min(2, tree.most) if count is None else count)


def session_themes(state: State, count: int | None = None) -> Found:
    """The dataset's themes, by default so many that a missing class is likely to have one of its own."""
    tree = _tree(state.prepared)
    if count is None:
        count = min(max(tree.suggested_count, 2 * len(state.classes)), tree.most)
    return _cut(state.prepared, state.blind_rows, tree, count)


def seeks_misfits(state: State) -> bool:
    """Whether pages offer the themes that fit no class."""
    barred = state.multilabel or state.audit or state.sought or state.prepared.sample
    return len(state.answers) >= FEWEST_ANSWERS and not barred


def misfit_themes(sight: Sight) -> Found:
    """Its `themes` are only those that fit no class, the clearest case first."""
    _require_labels(sight, "Finding themes that fit no class")
    if len((state := sight.state).answers) < FEWEST_ANSWERS:
        raise Conflict(f"Give {FEWEST_ANSWERS} answers first. Until then, most rows fit no class.")
    found = session_themes(state)
    suggested = state.suggested.class_ids != NONE if state.suggested else None
    geometry, skipped, junk = state.prepared.geometry, list(state.ledger.skips), list(state.ledger.aside)
    positions = misfits(
        geometry, found.division, sight.labels.prediction, skipped=skipped, junk=junk, suggested=suggested
    )
    return replace(found, themes=[found.themes[at] for at in positions[:MOST_MISFITS]])


def require_unproven(state: State) -> None:
    if standing_proof(state):
        raise Conflict(
            "The labels are proven, so they stay as the audit judged them and a new class would get no rows. "
            "Raise the target first, or start another session."
        )


def _require_labels(sight: Sight, wanted: str) -> None:
    sight.state.require_one_label(wanted)
    require_unproven(sight.state)
    if sight.note:
        raise Conflict(f"{wanted} needs every row’s label. {sight.note}")


def _tree(prepared: Prepared, rows: Ints | None = None) -> ThemeTree:
    prepared.require_all_rows("Finding themes")
    # Built under the cache's lock, so that simultaneous requests do the work once and take one core.
    trees = prepared.cache("theme tree" if rows is None else "class's theme tree", 1)
    return trees.get(None if rows is None else _digest(rows), lambda: ThemeTree(prepared.geometry, rows))


def _cut(prepared: Prepared, blind: Rows, tree: ThemeTree, count: int | None) -> Found:
    if count is not None and not 1 <= count <= tree.most:
        raise Invalid(f"The number of themes must be from 1 to {tree.most} for these rows, not {count}.")
    count = count or tree.suggested_count

    def build() -> Found:
        division = tree.cut(count)
        sizes = division.sizes.tolist()
        described = describe(prepared, blind, division.theme_of, sizes)
        themes = [
            Theme(at, name, colour_at(at), sizes[at], *described[at], division.examples[at])
            for at, name in enumerate(names_of(described))
        ]
        return Found(_digest(division.theme_of), themes, division, tree.most, blind)

    return prepared.cache("themes", 4).get((tree, count, blind.hidden), build)


def _digest(numbers: Ints) -> str:
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]
