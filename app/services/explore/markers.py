"""Genes, or a wide table's columns: those that mark a neighbourhood or a class, and those that are pinned."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from app.errors import Invalid
from app.phrases import listing, quote
from app.services.explore.sight import Sight
from app.services.labelling.sessions import Sessions
from app.session.prepared import Prepared
from app.session.state import State
from app.store.db.models import LabelClass
from app.store.expression import Expression, has_expression
from app.store.rows import Rows
from land_core.exploring.markers import Profile, find_markers, profile_of, rests_of
from land_core.numerics.arrays import Floats, Ints

WIDE = 20  # A table with fewer columns of numbers can be read at a glance.
NEIGHBOURS = 15
ROW_MARKERS, CLASS_MARKERS = 10, 3
MOST_PINNED, MOST_CLASSES = 40, 30
SAMPLE_VALUES = 4_000_000  # About this many are read for one plot.
SAMPLE_ROWS = (50, 2000)  # of each group


class NamedFeatures:
    """A dataset's genes, or else its columns of numbers, in the units that the user knows."""

    def __init__(self, rows: Rows) -> None:
        genes = Expression(rows.folder) if has_expression(rows) else None
        self._rows, self._values, self.are_genes = rows, genes or rows.values, genes is not None
        self.names = _numbered(genes.names if genes else rows.feature_names)
        self.positions = {name: at for at, name in enumerate(self.names)}
        self._row_cost = genes.starts[-1] / rows.manifest.rows if genes else len(self.names)

    def sample_size(self, groups: int) -> int:
        return int(np.clip(SAMPLE_VALUES / max(self._row_cost * groups, 1), *SAMPLE_ROWS))

    def sample(self, rows: Ints, groups: int = 1) -> Any:
        """The values of `rows`, or of a fixed sample of them if they are many."""
        if len(rows) > (size := self.sample_size(groups)):
            rows = np.sort(np.random.default_rng(0).choice(rows, size, replace=False))
        return self._values[rows]

    @cached_property
    def overall(self) -> Profile:
        usable = self._rows.usable
        rows = np.arange(self._rows.manifest.rows) if usable is None else np.flatnonzero(usable)
        return profile_of(self.sample(rows))

    def profile(self, rows: Ints | list[int], groups: int = 1) -> Profile:
        """Its `above` is the share that express a gene, or that exceed a column's overall mean."""
        return profile_of(self.sample(np.asarray(rows), groups), self.overall.mean)

    def hidden(self, rows: Rows) -> set[int]:
        return {at for at, column in enumerate(rows.manifest.feature_columns) if column in rows.hidden}

    def markers(self, group: Profile, rest: Profile, count: int, rows: Rows) -> list[int]:
        """`rows` says which columns are hidden."""
        hidden = self.hidden(rows)
        found = find_markers(group, rest, count + len(hidden), only_higher=self.are_genes).tolist()
        return [at for at in found if at not in hidden][:count]


def _numbered(names: Sequence[str]) -> list[str]:
    """A pin is a name, so a repeated name gets a number."""
    seen, numbered = Counter[str](), []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered


def named_features(state: State) -> NamedFeatures | None:
    """None unless the rows are cells or a wide table."""
    features = table_features(state.prepared)
    return features if features and (features.are_genes or len(features.names) >= WIDE) else None


def table_features(prepared: Prepared) -> NamedFeatures | None:
    """None unless the rows are cells or a table."""

    def load() -> NamedFeatures | None:
        return NamedFeatures(prepared.rows) if prepared.rows.manifest.shown_as == "table" else None

    return prepared.cache("named features", 1).get(None, load)


def _required(state: State) -> NamedFeatures:
    if (features := named_features(state)) is None:
        raise Invalid(f"Only cells, and tables with {WIDE} or more columns of numbers, have marker features.")
    return features


class Marker(NamedTuple):
    name: str
    own: float
    near: float  # the mean of the neighbourhood
    overall: float


class RowMarkers(NamedTuple):
    markers: list[Marker]
    neighbours: int
    are_genes: bool


def _neighbourhood(state: State, row: int) -> list[int]:
    """The row and its nearest rows. In a small dataset they are at most a tenth of it."""
    geometry = state.prepared.geometry
    return [row, *geometry.similar_rows(row, min(NEIGHBOURS, geometry.rows // 10))]


def row_markers(state: State, row: int) -> RowMarkers | None:
    """What sets a row's neighbourhood apart. No label plays a part, so an audit can show it."""
    if (features := named_features(state)) is None:
        return None
    rows = _neighbourhood(state, row)
    own, near, overall = features.profile([row]), features.profile(rows), features.overall
    found = features.markers(near, overall, ROW_MARKERS, state.blind_rows)
    markers = [Marker(features.names[at], own.mean[at], near.mean[at], overall.mean[at]) for at in found]
    return RowMarkers(markers, len(rows) - 1, features.are_genes)


@dataclass(frozen=True)
class DotPlot:
    """Each group's mean of some features, and the share of its rows in which they are expressed or high."""

    features: list[str]
    classes: list[tuple[LabelClass, int]]  # each with its number of rows
    means: Floats  # (groups, features): the classes, and then any neighbourhood
    shares: Floats
    are_genes: bool
    note: str  # why labels are hidden
    sampled: int  # the rows read of each class, or 0 if all were
    left_out: int  # the smallest classes, where there are too many
    own: Floats | None = None  # one row's values

    @cached_property
    def shades(self) -> Floats:
        """Each feature's means on a scale from 0 to 1. A gene's scale starts at no expression."""
        floor = 0 if self.are_genes else np.inf
        low = np.fmin.reduce(self.means, axis=0, initial=floor)
        high = np.fmax.reduce(self.means, axis=0, initial=-np.inf)
        with np.errstate(all="ignore"):
            return np.nan_to_num((self.means - low) / (high - low))


def pinned_plot(sight: Sight, row: int) -> DotPlot:
    """The pinned features in a row and its neighbourhood, against each class."""
    sight.state.prepared.check_row(row)
    return _plot(sight, row)


def class_plot(sight: Sight) -> DotPlot:
    """The features that most set each class apart from the others, followed by the pinned ones."""
    return _plot(sight, None)


def _plot(sight: Sight, row: int | None) -> DotPlot:
    state, labels = sight.state, sight.labels
    features = _required(state)
    hidden = features.hidden(state.blind_rows)
    pinned = [features.positions.get(name) for name in state.session.pinned]
    columns = [at for at in pinned if at is not None and at not in hidden]
    sizes = {class_id: size for class_id, size in labels.counts.items() if size and (columns or row is None)}
    largest = set(sorted(sizes, key=lambda class_id: -sizes[class_id])[:MOST_CLASSES])
    shown = [class_id for class_id in sizes if class_id in largest]
    members = [np.flatnonzero(labels.having(class_id)) for class_id in shown]
    profiles = [features.profile(rows, len(shown)) for rows in members]
    if row is None:
        others = np.flatnonzero(np.isin(labels.class_ids, list(sizes.keys() - largest)))
        columns = list(dict.fromkeys(_class_markers(features, state, members, profiles, others) + columns))
    else:
        profiles.append(features.profile(_neighbourhood(state, row)))
    most, shape = features.sample_size(len(shown)), (len(profiles), len(columns))
    return DotPlot(
        features=[features.names[at] for at in columns],
        classes=[(state.classes[class_id], sizes[class_id]) for class_id in shown],
        means=np.reshape([each.mean[columns] for each in profiles], shape),
        shares=np.reshape([each.above[columns] for each in profiles], shape),
        are_genes=features.are_genes,
        note=sight.note,
        sampled=most if max(sizes.values(), default=0) > most else 0,
        left_out=len(sizes) - len(shown),
        own=None if row is None else features.profile([row]).mean[columns],
    )


def _class_markers(
    features: NamedFeatures, state: State, members: list[Ints], profiles: list[Profile], others: Ints
) -> list[int]:
    """`others` are the rows of the classes that are not shown, which still belong to the rest."""
    groups = [*profiles, *([features.profile(others, len(members))] if len(others) else [])]
    sizes, found = [*map(len, members), len(others)][: len(groups)], []
    for own, rest in zip(profiles, rests_of(groups, sizes) if len(groups) > 1 else [], strict=False):
        found += features.markers(own, rest, CLASS_MARKERS, state.blind_rows)
    return found


def change_pins(sessions: Sessions, session_id: str, add: Sequence[str], remove: Sequence[str]) -> list[str]:
    """Pin and unpin features by name, and return all that are pinned."""
    features = _required(sessions.state(session_id))
    added = _recognised(features, add)
    with sessions.changing(session_id) as change:
        # A column may have gone when the dataset was prepared again.
        kept = [name for name in change.state.session.pinned if name in features.positions]
        pinned = [name for name in dict.fromkeys(kept + added) if name not in remove]
        if len(pinned) > MOST_PINNED:
            raise Invalid(f"A session can have {MOST_PINNED} pinned features. Unpin some first.")
        if pinned != change.state.session.pinned:
            change.touch(pinned=pinned)
    return pinned


def _recognised(features: NamedFeatures, typed: Sequence[str]) -> list[str]:
    """The names that were meant, in any letter case. A text that is no name is taken as a list of names."""
    folded = {name.strip().casefold(): name for name in reversed(features.names)}

    def meant(text: str, separators: Sequence[str] = (r"[,;\t\n]", r"\s")) -> list[str]:
        if name := text if text in features.positions else folded.get(text.strip().casefold()):
            return [name]
        if not separators:
            return [text] if text else []
        return [name for part in re.split(separators[0], text) for name in meant(part, separators[1:])]

    names = [name for text in typed for name in meant(text)]
    if unknown := [name for name in names if name not in features.positions]:
        close = [quote(folded[name]) for name in get_close_matches(unknown[0][:50].casefold(), folded)]
        noun = "gene" if features.are_genes else "column of numbers"
        raise Invalid(
            f"Nothing was pinned, since this dataset has no {noun} {listing([*map(quote, unknown)])}."
            + (f" It has {listing(close)}." if close else "")
        )
    return names
