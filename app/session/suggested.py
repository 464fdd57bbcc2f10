"""What a session's batches of suggestions add up to. Like a state, none of it ever changes."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from app.store.db.suggestion_columns import Batch, Columns, Unpacked
from land_core import Suggestions
from land_core.numerics.arrays import Floats, Ints

NONE = -1  # in place of a class ID


class Received(NamedTuple):
    action_id: int
    batch: Batch  # less its packed text
    given: Unpacked


@dataclass(frozen=True, eq=False)
class Source:
    """One source's suggestions. A later one for a row replaces the earlier."""

    name: str
    received: tuple[Received, ...]
    rows: int  # the dataset's
    successors: Mapping[int, int | None]

    @cached_property
    def class_ids(self) -> Ints:
        """By row, the live class that is suggested, or NONE. A deleted class takes its suggestions along."""
        found = np.full(self.rows, NONE, np.int32)
        for _, batch, given in self.received:
            found[given.rows] = np.array([*map(self._live, batch.class_ids)], np.int32)[given.codes]
        return found

    @cached_property
    def certainty(self) -> Floats:
        """By row, with NaN for none."""
        found = np.full(self.rows, np.nan, np.float32)
        for each in self.received:
            found[each.given.rows] = each.given.certainty
        return found

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.class_ids != NONE))

    @cached_property
    def columns(self) -> Columns | None:
        return next((each.batch.columns for each in reversed(self.received) if each.batch.columns), None)

    @cached_property
    def classes(self) -> dict[int, int]:
        """For each class that it has ever named, the one that this reads as, or NONE."""
        return {at: self._live(at) for each in self.received for at in each.batch.class_ids}

    def until(self, action_id: int) -> "Source":
        """As it was after that action, with today's merges."""
        received = tuple(each for each in self.received if each.action_id <= action_id)
        return self if len(received) == len(self.received) else replace(self, received=received)

    @property
    def taught_until(self) -> int:
        """The action up to which the model has taken it in."""
        return next((each.action_id for each in reversed(self.received) if each.batch.teaches), 0)

    def for_engine(self) -> Suggestions:
        labels, codes = np.unique(np.append(self.class_ids, NONE), return_inverse=True)
        certainty = None if np.isnan(self.certainty).all() else self.certainty
        return Suggestions(tuple(labels[1:].tolist()), codes[:-1] - 1, certainty)

    def _live(self, class_id: int) -> int:
        return self.successors.get(class_id, class_id) or NONE


@dataclass(frozen=True, eq=False)
class Suggested:
    """All sources. It is false if there are none."""

    sources: dict[str, Source] = field(default_factory=dict)  # by name, oldest first

    def __bool__(self) -> bool:
        return bool(self.sources)

    def extended(
        self, records: Iterable[tuple[int, str, Any]], rows: int, successors: Mapping[int, int | None]
    ) -> "Suggested":
        """With further batches, each as its action, source and content. No content removes the source."""
        kept = {
            name: each
            for name, each in self.sources.items()
            if each.rows == rows and each.successors == successors
        }
        received = {name: list(each.received) for name, each in self.sources.items()}
        for action_id, name, content in records:
            kept.pop(name, None)
            if content is None:
                received.pop(name, None)
                continue
            batch = Batch.model_validate(content)
            given, batch.packed = batch.unpack(), ""
            received.setdefault(name, []).append(Received(action_id, batch, given))
        if kept.keys() == received.keys() == self.sources.keys():
            return self
        return Suggested(
            {
                name: kept.get(name) or Source(name, tuple(own), rows, successors)
                for name, own in received.items()
            }
        )

    @cached_property
    def class_ids(self) -> Ints:
        """By row, the class that most sources suggest, or NONE. The oldest source breaks a tie."""
        first, *others = each = [source.class_ids for source in self.sources.values()]
        if not others:
            return first
        best, most = np.full_like(first, NONE), np.zeros(len(first), np.int8)
        for own in each:
            votes = sum((other == own).view(np.int8) for other in each) * (own != NONE)
            best, most = np.where(votes > most, own, best), np.maximum(votes, most)
        return best

    @cached_property
    def classes(self) -> set[int]:
        """The live classes that any source has named."""
        return {at for source in self.sources.values() for at in source.classes.values()} - {NONE}

    @cached_property
    def columns(self) -> list[str]:
        """The dataset's columns that hold suggestions or their certainty."""
        read = (source.columns for source in self.sources.values() if source.columns)
        return [name for each in read for name in (each.labels, each.certainty) if name is not None]

    @cached_property
    def taught(self) -> list[Source]:
        """The sources as the model knows them."""
        known = (source.until(source.taught_until) for source in self.sources.values())
        return [source for source in known if source.count]

    def for_engine(self) -> list[Suggestions]:
        return [source.for_engine() for source in self.taught]

    @cached_property
    def model_key(self) -> Hashable:
        """Equal for as long as `taught` stays the same."""
        known = (source.until(source.taught_until) for source in self.sources.values())
        return tuple((each.name, each.taught_until, *each.classes.items()) for each in known if each.received)
