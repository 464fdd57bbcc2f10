"""Which class a sheet's label means."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from app.features.columns.labels import split_tags
from app.phrases import SEPARATOR
from app.readers.spellings import is_missing
from app.services.data.retyping import could_become, looks_retyped, tidy
from app.session.class_names import caseless, class_name
from app.session.state import State
from app.session.tags import split_names

MEANT_AS_CLASSES = {"unknown", "none", "missing", "nil"}  # people type these as classes, unlike NA or #N/A


def classes_given(state: State) -> dict[int, set[int]]:
    """By row, every class that it has ever been answered with."""
    given = defaultdict(set)
    for entry in state.ledger.entries.values():
        if entry.class_id is not None:
            given[entry.row].add(entry.class_id)
    return dict(given)


class Vocabulary:
    def __init__(self, state: State) -> None:
        self._state = state
        classes = [*state.merged.values(), *state.classes.values()]  # a live class wins its name
        self.known = {tidy(known.name): state.class_now(known.id).id for known in classes}
        self._folded: defaultdict[str, set[int]] = defaultdict(set)
        for name, class_id in self.known.items():
            self._folded[caseless(name)].add(class_id)
        self.renamed: dict[str, int] = {}
        self._new: dict[str, str] = {}

    def learn_renames(self, exported: Iterable[tuple[int, str]], given: Mapping[int, set[int]]) -> None:
        """The log keeps no old names, but an export's untouched answers show what each class was called."""
        fitting: dict[str, set[int]] = {}
        for row, text in exported:
            if row not in given:  # another session's export
                return
            fitting[text] = fitting.get(text, given[row]) & given[row]
        for text, classes in fitting.items():
            if len(classes) == 1 and not classes & self.candidates(text):
                self.renamed[text] = min(classes)

    def candidates(self, text: str) -> set[int]:
        if (class_id := self.renamed.get(text, self.known.get(text))) is not None:
            return {class_id}
        if folded := self._folded.get(caseless(text)):
            return folded
        if not looks_retyped(text) and text.isascii():
            return set()
        return {class_id for name, class_id in self.known.items() if could_become(name, text)}

    def presently_called(self, text: str) -> set[int]:
        """Like `candidates`, but the name of a merged or renamed class stands for none."""
        names = {class_id: self._state.classes[class_id].name for class_id in self.candidates(text)}
        return {class_id for class_id, name in names.items() if could_become(name, text)}

    def is_blank(self, text: str) -> bool:
        named = text in self.known or text in self.renamed or text.lower() in MEANT_AS_CLASSES
        return is_missing(text) and not named

    def meaning(self, text: str) -> int | str | None:
        """A class's ID, a new class's name, or None if it could be several."""
        if classes := self.candidates(text):
            return min(classes) if len(classes) == 1 else None
        name = re.sub(r"^(-?\d+)\.0$", r"\1", text)  # pandas writes these for integers with gaps
        return self._new.setdefault(caseless(name), name)

    def checked(self, name: str) -> str:
        """A new name from `meaning`, as it will be kept."""
        return class_name(name)


class TagVocabulary(Vocabulary):
    """For cells that list a row's tags, or join their names."""

    def __init__(self, state: State, cells: Iterable[str]) -> None:
        super().__init__(state)
        self._singly = Vocabulary(state)
        former = {tidy(old): tag.id for tag in state.classes.values() for old in tag.former_names}
        self._singly.known = former | self._singly.known
        self._parts = split_tags([cell for cell in set(cells) if cell not in self.known])

    def candidates(self, text: str) -> set[int]:
        tags = [self._singly.candidates(part) for part in self._names_in(text)]
        if any(len(each) != 1 for each in tags):
            return set()
        return {self._state.classes.id_of(frozenset().union(*tags))}

    def learn_renames(self, exported: Iterable[tuple[int, str]], given: Mapping[int, set[int]]) -> None:
        """A tag's former names are on record."""

    def meaning(self, text: str) -> int | str | None:
        """The ID of a set that is stored, or else the joined names."""
        if (known := min(self.candidates(text), default=0)) > 0:
            return known
        tags = [self._singly.meaning(part) for part in self._names_in(text)]
        if None in tags:
            return None
        names = (tag if isinstance(tag, str) else self._state.classes[tag].name for tag in tags if tag)
        return SEPARATOR.join(sorted(set(names)))

    def checked(self, name: str) -> str:
        return SEPARATOR.join(map(class_name, split_names(name)))

    def _names_in(self, text: str) -> list[str]:
        parts = self._parts[text] if text in self._parts else split_names(text)
        return [name for part in parts if not self._singly.is_blank(name := tidy(part))]
