"""Sets of tags, which stand in for classes where a row takes several labels.

An answer, a suggestion and a prediction each name one class, as in any session. For a set of one, that is the
tag itself. Any other set is a hidden class, which can be looked up but is never listed.
"""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from app.phrases import SEPARATOR
from app.store.db.models import LabelClass
from land_core.numerics.arrays import Flags
from land_core.tags.cues import bits_of

MAX_TAGS = 300
NO_TAGS_COLOUR = "#8a8f98"

Tags = frozenset[int]


def split_names(joined: str) -> list[str]:
    return [name for part in joined.split(SEPARATOR.strip()) if (name := part.strip())]


class Classes(dict[int, LabelClass]):
    """A session's live classes by ID, in order of position. Looking up an ID also finds a set of tags.

    `stored` has the hidden classes with the tags that they were given, oldest first, and `gone` says what
    each merged or deleted tag now reads as. A set that is only predicted gets a negative ID.
    """

    def __init__(
        self, live: Mapping[int, LabelClass], stored: Mapping[int, Tags], gone: Mapping[int, int | None]
    ) -> None:
        super().__init__(live)
        self.stored, self._gone = stored, gone
        self.same_as: dict[int, int] = {}  # the stored sets that a merge or a deletion has made another
        self._ids: dict[Tags, int] = {}
        self._tags: dict[int, Tags] = {}
        self._records: dict[int, LabelClass] = {}
        for class_id, given in stored.items():
            tags = self.resolved(given)
            first = min(tags) if len(tags) == 1 else self._ids.setdefault(tags, class_id)
            if first == class_id:
                self._tags[class_id] = tags
            else:
                self.same_as[class_id] = first

    def with_sets(self, stored: Mapping[int, Tags]) -> "Classes":
        """A copy in which those are the stored sets."""
        return Classes(self, stored, self._gone)

    def resolved(self, tags: Tags) -> Tags:
        """With merged tags replaced, and without deleted ones."""
        if self._gone.keys().isdisjoint(tags):
            return tags
        return frozenset(now for tag in tags if (now := self._gone.get(tag, tag)) is not None)

    def tags_of(self, class_id: int) -> Tags:
        """The listed classes that a live one stands for: those of a set, or else itself."""
        return self._tags[class_id] if class_id in self._tags else frozenset([class_id])

    def tags_in(self, class_ids: Iterable[int | None]) -> set[int]:
        return {tag for class_id in set(class_ids) if class_id is not None for tag in self.tags_of(class_id)}

    def bits(self, class_ids: Iterable[int]) -> Flags:
        """Return (IDs + 1, listed classes): those that each stands for. The last row, for -1, has none."""
        return bits_of([*map(self.tags_of, class_ids), ()], list(self))

    def id_of(self, label: Any) -> int:
        """The ID of one of the engine's labels, which is a set of live tags or an ID already."""
        if not isinstance(label, frozenset):
            return label
        if len(label) == 1:
            return min(label)
        if (found := self._ids.get(label)) is None:
            # Every process gives it the same ID, and JavaScript can hold that.
            digest = hashlib.blake2b(np.array(sorted(label), "<i8").tobytes(), digest_size=6).digest()
            found = -2 - int.from_bytes(digest)
            self._tags[found] = label
            self._ids[label] = found
        return found

    def __missing__(self, class_id: int) -> LabelClass:
        if (record := self._records.get(class_id)) is None:
            tags = sorted((self[tag] for tag in self._tags[class_id]), key=lambda tag: tag.position)
            record = self._records[class_id] = LabelClass(
                id=class_id,
                name=SEPARATOR.join(tag.name for tag in tags),
                members=[tag.id for tag in tags],
                colour=tags[0].colour if tags else NO_TAGS_COLOUR,
                position=tags[0].position if tags else MAX_TAGS,
                description="",
                former_names=[],
            )
        return record

    def __contains__(self, class_id: object) -> bool:
        return super().__contains__(class_id) or class_id in self._tags

    def get(self, class_id: Any, default: Any = None) -> Any:
        return self[class_id] if class_id in self else default  # noqa: SIM401
