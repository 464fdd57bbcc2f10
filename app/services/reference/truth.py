"""The reference's label for each row, in terms of the session's classes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.errors import Conflict
from app.services.labelling.imports import ExistingLabels, reference_labels
from app.session.class_names import caseless, looks
from app.session.open_session import OpenSession
from app.session.state import State
from app.store.db.models import LabelClass
from land_core import Prediction
from land_core.numerics.arrays import Floats, Ints

NO_REFERENCE = "This labelling session has no reference. Choose one in its settings."


@dataclass(frozen=True, eq=False)
class Truth:
    """Labels and reference are compared by *code*: a position in `names`, or -1 for none."""

    state: State
    labels: ExistingLabels
    classes: list[LabelClass | None]  # for each of the reference's names. A class may have been merged since

    @classmethod
    def of(cls, state: State) -> "Truth":
        if state.session.reference_from is None:
            raise Conflict(NO_REFERENCE)
        labels = reference_labels(state.prepared, state.session.reference_from)
        return cls(state, labels, _classes_named(state, labels.names))

    @cached_property
    def names(self) -> list[str]:
        """The session's classes, and then those that only the reference knows."""
        unmet = (name for name, known in zip(self.labels.names, self.classes, strict=True) if not known)
        return [*(known.name for known in self.state.classes.values()), *unmet]

    @cached_property
    def code_of(self) -> dict[int, int]:
        """By class ID."""
        return {class_id: code for code, class_id in enumerate(self.state.classes)}

    @cached_property
    def codes(self) -> Ints:
        """Each row's. Junk belongs to no class, whatever the reference says."""
        unmet = iter(range(len(self.code_of), len(self.names)))
        own = [self.code_of[self.state.class_now(c.id).id] if c else next(unmet) for c in self.classes]
        codes = np.array([*own, -1])[self.labels.codes]
        codes[list(self.state.ledger.aside)] = -1
        return codes

    @cached_property
    def rows(self) -> Ints:
        """Those that can be scored. While a dataset is being embedded, only its sample can."""
        return np.flatnonzero((self.codes >= 0) & self.state.prepared.geometry.usable)

    def coded(self, prediction: Prediction) -> Ints:
        return np.array([*map(self.code_of.__getitem__, prediction.classes), -1])[prediction.codes]

    def listed_names(self, opened: OpenSession) -> dict[int, Floats]:
        """By class ID, the embedded names that were known before any answer, because a user listed them."""
        names = opened.learners.names(self.state)
        return {at: vectors for at, vectors in names.items() if self.state.classes[at].declared}


def _classes_named(state: State, names: list[str]) -> list[LabelClass | None]:
    """The class of each name: by its present name, or else in another letter case, or else a former one."""
    classes = [*state.classes.values(), *state.merged.values()]
    present = [(known.name, known) for known in classes]
    former = [(name, known) for known in classes for name in reversed(known.former_names)]
    found: list[LabelClass | None] = [None] * len(names)
    taken: set[int] = set()
    for candidates, key in ((present, looks), (present, caseless), (former, caseless)):
        free = {key(name): at for at, name in enumerate(names) if found[at] is None}
        for name, known in candidates:
            if known.id not in taken and (at := free.pop(key(name), None)) is not None:
                found[at] = known
                taken.add(known.id)
    return found
