"""The table of accuracies that a paper on a map gives, by the session's reference or else by its audit."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from app.errors import Conflict, Invalid
from app.phrases import counted
from app.services.labelling.imports import natural_order
from app.services.reference.scores import scores_of
from app.services.trust.audit_report import study_area_note
from app.services.trust.claims import Claims
from app.session.labels import Labels

NO_ACCURACIES = "This needs an audit that stands, or a reference for labelled rows that have no answer."
NO_LABEL = ""
Pair = tuple[str, str]  # a label, and the true class


class ClassAccuracy(NamedTuple):
    name: str
    rows: int  # those judged that truly belong to it
    recall: float | None
    precision: float | None


@dataclass(frozen=True)
class Accuracies:
    by_reference: bool
    covers: str
    cells: Counter[Pair]  # the rows judged
    classes: list[ClassAccuracy]
    overall: float
    kappa: float

    @property
    def rows(self) -> int:
        return self.cells.total()

    @property
    def average(self) -> float:
        """The mean recall of the classes that were met."""
        recalls = [each.recall or 0 for each in self.classes if each.rows]
        return sum(recalls) / len(recalls)

    @property
    def labels(self) -> list[str]:
        """The rows of the confusion matrix."""
        unlabelled = any(label == NO_LABEL for label, _ in self.cells)
        return [each.name for each in self.classes] + [NO_LABEL] * unlabelled


def accuracies(claims: Claims) -> Accuracies | None:
    for find in (lambda: _by_reference(claims.labels), lambda: _by_audit(claims)):
        with suppress(Conflict, Invalid):  # There is no usable reference, or no audit that stands.
            if found := find():
                return found
    return None


def _by_reference(labels: Labels) -> Accuracies | None:
    """Answered rows are left out, as training pixels are."""
    every = scores_of(labels)
    kept = ~every.answered
    found = replace(every, expected=every.expected[kept], given=every.given[kept], answered=kept[kept])
    if not found.has_labels:
        return None
    cells = Counter({(cell.label or NO_LABEL, cell.reference): cell.rows for cell in found.confusion})
    noun = "pixel" if labels.state.dataset.kind == "scene" else "row"
    covers = (
        f"The table compares the labels with the reference on the {counted(found.rows, noun)} that have "
        f"one and no answer, after {counted(found.answers, 'answer')}.{study_area_note(labels.state)}"
    )
    return _table(True, covers, cells, cells)


def _by_audit(claims: Claims) -> Accuracies | None:
    quality = claims.quality
    cells, estimated = Counter[Pair](), dict[Pair, float]()
    for cell in quality.confusion:  # Deleted classes share a name.
        cells[pair := (cell.label, cell.answer)] += cell.sampled
        estimated[pair] = estimated.get(pair, 0) + cell.rows
    if not (cells and (score := claims.evidence.audit.blind) and score.estimate):
        return None
    covers = (
        f"The table is estimated from the {counted(cells.total(), 'answer')} of audit {quality.audit}, each "
        f"weighted by the rows that it stands for. {quality.claim.covers}"
    )
    table = _table(False, " ".join([covers, *quality.claim.reasons]), cells, estimated)
    # The figures that the audit states elsewhere stay the same here.
    rates = {each.name: (each.recall.estimate, each.precision.estimate) for each in quality.classes}
    classes = [ClassAccuracy(c.name, c.rows, *rates.get(c.name, c[2:])) for c in table.classes]
    return replace(table, classes=classes, overall=score.estimate.accuracy)


def _table(
    by_reference: bool, covers: str, cells: Counter[Pair], weights: Mapping[Pair, float]
) -> Accuracies:
    names = sorted({name for pair in cells for name in pair}, key=natural_order)
    labelled, members, judged = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0), Counter[str]()
    for (label, truth), weight in weights.items():
        labelled[label] += weight
        members[truth] += weight
        judged[truth] += cells[label, truth]
    right, total = {name: weights.get((name, name), 0) for name in names}, sum(weights.values())
    overall = sum(right.values()) / total
    by_chance = sum(labelled[name] * members[name] for name in names) / total**2
    classes = [
        ClassAccuracy(
            name, judged[name], _share(right[name], members[name]), _share(right[name], labelled[name])
        )
        for name in names
        if name != NO_LABEL
    ]
    kappa = (overall - by_chance) / (1 - by_chance) if by_chance < 1 else 1.0
    return Accuracies(by_reference, covers, cells, classes, overall, kappa)


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
