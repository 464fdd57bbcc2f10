"""What speaks for a tag before any answer. Each cue gives every row a number for every tag."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from land_core.geometry import Geometry
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.stages.views import Views, unit
from land_core.suggesting.suggestions import Suggestions

MOST_POINTS = 8000  # that the cues are fitted on
# The usual weights, in log odds. A name's cues are in standard deviations over the rows.
MEANING_WEIGHT, MEMBERS_WEIGHT, WORDS_WEIGHT = 0.7, 0.4, 0.3
SUGGESTED_WEIGHT, OMITTED_WEIGHT, CERTAINTY_WEIGHT, FIRST_PASS_WEIGHT = 6.0, -1.5, 1.0, 2.0
MEMBERS_SHARPNESS = 2.0  # how fast a point's membership grows with its standardised cosine to the name
CROWDING_WEIGHT = -0.7
STRONGEST = 5.0  # the most that a cue can be. A name's rare word would otherwise outweigh all answers
RIDGE = 1.0


@dataclass(frozen=True)
class LinearCue:
    """A cue that is linear in a view, so that new rows have it too."""

    view: str
    columns: Ints  # those of the view that count
    slopes: Floats  # (columns, tags)
    offsets: Floats  # (tags,)
    weight: float  # the usual one

    def of(self, views: Views, rows: Ints | slice) -> Floats:
        """Return (rows, tags)."""
        values = getattr(views, self.view)[rows]
        if len(self.columns) < values.shape[1]:
            values = values[:, self.columns]
        return values @ self.slopes + self.offsets


def cue_values(cues: Sequence[LinearCue], views: Views, rows: Ints | slice) -> list[Floats]:
    """Each cue's (rows, tags), and last how crowded each row is: the log of the tags that the cues expect.

    A row that is near many names has seldom all those tags, and the answers show how far tags compete.
    """
    values = [np.minimum(cue.of(views, rows), STRONGEST) for cue in cues]
    if not values:
        return []
    logits = sum(cue.weight * own for cue, own in zip(cues, values, strict=True))
    crowding = np.log(np.exp(logits, dtype=np.float32).mean(axis=1, keepdims=True))
    return [*values, np.broadcast_to(crowding, values[0].shape)]


def bits_of(sets: Iterable[Iterable[Hashable]], tags: Sequence[Hashable]) -> Flags:
    """Return (sets, tags): which of the tags each set has."""
    listed, column = list(sets), {tag: at for at, tag in enumerate(tags)}
    bits = np.zeros((len(listed), len(tags)), bool)
    places = [(at, column[tag]) for at, own in enumerate(listed) for tag in own]
    bits[tuple(np.array(places, np.intp).reshape(-1, 2).T)] = True
    return bits


class Cues:
    """The cues for the `tags`. Each of the `names` is (names, features) in the anchors' frame."""

    def __init__(
        self,
        geometry: Geometry,
        tags: tuple[Hashable, ...],
        names: Mapping[Hashable, Floats],
        wordings: Mapping[Hashable, str],
        sources: Sequence[Suggestions],
    ) -> None:
        self.geometry, self.tags = geometry, tags
        self._names, self._wordings, self._sources = names, wordings, sources
        self._some = np.arange(len(geometry.points))[:: len(geometry.points) // MOST_POINTS + 1]

    @cached_property
    def linear(self) -> tuple[LinearCue, ...]:
        return (*self._of_names(), *self._of_wordings(), *self._of_first_pass())

    @property
    def weights(self) -> list[float]:
        """The usual weights of `at`."""
        return [*(cue.weight for cue in self.linear), CROWDING_WEIGHT] if self.linear else []

    def at(self, points: Ints) -> Floats:
        """Return (cues, points, tags)."""
        values = cue_values(self.linear, self.geometry.views, points)
        return np.array(values, np.float32).reshape(len(values), len(points), len(self.tags))

    def suggested(self, rows: Ints) -> Floats:
        """Return (cues, rows, tags): for each source, whether it gives the tag, omits it, and how surely."""
        values = []
        for bits, codes, ranks in self._suggestions:
            given, spoke = bits[codes[rows]], (codes[rows] >= 0)[:, None]
            values += [given, spoke & ~given, given * ranks[rows, None]]
        return np.array(values, np.float32).reshape(len(values), len(rows), len(self.tags))

    def suggested_counts(self, rows: Ints) -> tuple[int, int]:
        """Over those rows, all tags and all sources: how often a tag is given, and given or omitted."""
        given = sum(int(bits[codes[rows]].sum()) for bits, codes, _ in self._suggestions)
        return given, len(self.tags) * sum(int((codes[rows] >= 0).sum()) for _, codes, _ in self._suggestions)

    @property
    def suggested_weights(self) -> list[float]:
        """The usual weights of `suggested`."""
        return [SUGGESTED_WEIGHT, OMITTED_WEIGHT, CERTAINTY_WEIGHT] * len(self._sources)

    @cached_property
    def _suggestions(self) -> list[tuple[Flags, Ints, Floats]]:
        """For each source: its sets as bits, and by row its code and the centred rank of its certainty."""
        found = []
        for source in self._sources:
            codes, ranks = np.full(self.geometry.rows, -1, np.int32), np.zeros(self.geometry.rows, np.float32)
            codes[: len(source.codes)] = source.codes
            if source.certainty is not None and len(known := np.flatnonzero(~np.isnan(source.certainty))):
                ranks[known] = (rankdata(source.certainty[known]) - 0.5) / len(known) - 0.5
            found.append((bits_of([*source.labels, ()], self.tags), codes, ranks))
        return found

    def _of_names(self) -> list[LinearCue]:
        """The cosine to each name, and to the centre of the points that are nearest to it."""
        if not self._names:
            return []
        views = self.geometry.views
        directions = np.zeros((len(self.tags), views.direction.shape[1]), np.float32)
        named = np.array([tag in self._names for tag in self.tags])
        directions[named] = [
            views.direction_of(self._names[tag]).mean(axis=0) for tag in self.tags if tag in self._names
        ]
        meaning = self._standardised("direction", directions.T, MEANING_WEIGHT)
        cosines = meaning.of(views, self._some)
        members = np.exp(MEMBERS_SHARPNESS * np.minimum(cosines, 4)) * named
        centres = unit(members.T @ views.direction[self._some]) * named[:, None]
        return [meaning, self._standardised("smoothed_direction", centres.T, MEMBERS_WEIGHT)]

    def _of_wordings(self) -> list[LinearCue]:
        """How many of its words a row shares with each name."""
        if not (self._wordings and (words := self.geometry.words)):
            return []
        own = words.of([self._wordings.get(tag, "") for tag in self.tags])
        # Every text starts with the same mark, which says nothing.
        columns = np.setdiff1d(own.indices, words.of([""]).indices)
        if not len(columns):
            return []
        return [self._standardised("words", own[:, columns].toarray().T, WORDS_WEIGHT, columns)]

    def _of_first_pass(self) -> list[LinearCue]:
        """A ridge regression on all the suggestions, which evens out their errors."""
        geometry, points, targets = self.geometry, [], []
        for bits, codes, _ in self._suggestions:
            rows = np.flatnonzero((codes >= 0) & geometry.usable)
            rows = rows[:: len(rows) // MOST_POINTS + 1]
            points.append(geometry.points.of_row[rows])
            targets.append(bits[codes[rows]])
        if not sum(map(len, points)):
            return []
        rows, given = geometry.views.direction[np.concatenate(points)], np.vstack(targets)
        centred = rows - (centre := rows.mean(axis=0))
        slopes = np.linalg.solve(centred.T @ centred + RIDGE * np.eye(len(centre)), centred.T @ given)
        offsets = given.mean(axis=0) - centre @ slopes
        parts = slopes.astype(np.float32), offsets.astype(np.float32)
        return [LinearCue("direction", np.arange(len(centre)), *parts, FIRST_PASS_WEIGHT)]

    def _standardised(
        self, view: str, slopes: Floats, weight: float, columns: Ints | None = None
    ) -> LinearCue:
        """Some names are near every row, and would otherwise be given to them all."""
        columns = np.arange(len(slopes)) if columns is None else columns
        raw = LinearCue(view, columns, slopes, np.zeros(len(self.tags), np.float32), weight)
        values = raw.of(self.geometry.views, self._some)
        scale = np.where((spread := values.std(axis=0)) > 1e-6, 1 / np.maximum(spread, 1e-6), 0)
        return LinearCue(view, columns, slopes * scale, -values.mean(axis=0) * scale, weight)
