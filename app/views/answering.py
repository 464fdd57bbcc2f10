"""What pages show around a question: the classes' keys, similar rows, and what an undo took back."""

import json
from collections import defaultdict
from typing import Any, NamedTuple
from urllib.parse import urlencode

from app.features.extraction import stored_fit
from app.phrases import counted, listing, quote
from app.services.labelling.answers import Undone
from app.session.class_names import digit_position
from app.session.ledger import Entry
from app.session.state import State
from app.store.db.models import Kind, LabelClass, Via
from app.store.rows import Rows
from app.views.kinds import preview_of
from app.views.kinds.base import Preview

KEYS = "1234567890"  # by the class's position
_UNLABELLED = {Kind.SKIP: "skipped", Kind.ASIDE: "junk", Kind.ODD: "odd one out"}


def keys_of(state: State) -> dict[int, list[str]]:
    """The digit keys of each class, by its ID.

    Keys follow the classes' positions, except that a digit which is a class's name always picks that class.
    """
    classes = state.classes.values()
    by_position = {known.position: known.id for known in classes}
    ascii_last = sorted(classes, key=lambda known: known.name.isascii())  # “3” wins over “۳”
    by_name = {digit_position(known.name): known.id for known in ascii_last}
    keys: dict[int, list[str]] = {class_id: [] for class_id in state.classes}
    for position, key in enumerate(KEYS):
        if position in by_name:
            keys[by_name[position]].insert(0, key)
        elif position in by_position:
            keys[by_position[position]].append(key)
    return keys


class KeyChoice(NamedTuple):
    position: int
    key: str | None
    holder: LabelClass | None  # the class that would swap with it


def key_choices(state: State, edited: LabelClass) -> list[KeyChoice]:
    """The keys that a class can be given, and last a position without one."""
    holders = {known.position: known for known in state.classes.values() if known.id != edited.id}
    names = {known.name for known in holders.values()}
    keyless = edited.position if edited.position >= len(KEYS) else max([len(KEYS) - 1, *holders]) + 1
    free = [(at, key) for at, key in enumerate(KEYS) if key not in names or at == edited.position]
    return [*(KeyChoice(at, key, holders.get(at)) for at, key in free), KeyChoice(keyless, None, None)]


def scheme_of(state: State) -> str:
    """The classes and guidelines as JSON, for static/js/answering/session.js."""
    keys, merged = keys_of(state), defaultdict(list)
    for part in state.merged.values():
        merged[state.class_now(part.id).id].append({"id": part.id, "name": part.name})
    classes = [
        {"id": at, "name": known.name, "colour": known.colour, "description": known.description}
        | {"keys": keys[at], "merged": merged[at]}
        for at, known in state.classes.items()
    ]
    return json.dumps({"classes": classes, "guidelines": state.session.guidelines})


def last_action_of(state: State, annotator: str) -> dict[str, Any] | None:
    """Describe the annotator's latest action, so that a page can check what an undo would take back."""
    if not (entries := state.ledger.last_action(annotator)):
        return None
    first = entries[0]
    subject = state.ledger.entries[first.retracts_id or first.id]
    row = first.row if all(entry.row == first.row for entry in entries) else None
    return {"id": first.action_id, "row": row, "painted": subject.via == Via.PAINT}


def undo_summary(undone: Undone) -> str:
    state, entries, removed = undone
    if not entries:
        return "That step was no longer your latest, so nothing more was undone."
    rows = {entry.row for entry in entries}
    where = f"row {entries[0].row}" if len(rows) == 1 else counted(len(rows), "row")
    examples = {(entry.kind, entry.class_id): entry for entry in entries}.values()
    said = listing(list(dict.fromkeys(_entry_in_words(state, entry) for entry in examples)), 4)
    if not removed:
        return f"Undid {where}: {said}."
    names = listing([quote(known.name) for known in removed], 4)
    return f"Undid {where}: {said}. Removed the new {'class' if len(removed) == 1 else 'classes'} {names}."


def _entry_in_words(state: State, entry: Entry) -> str:
    if entry.class_id is not None:
        return quote(state.classes[entry.class_id].title)
    if entry.retracts_id is not None:
        return "brought back" if state.ledger.entries[entry.retracts_id].kind == Kind.ASIDE else "cleared"
    if entry.via == Via.MASK:
        return "outside the study area"
    return _UNLABELLED.get(Kind(entry.kind), "a deleted class")


def lacks_model(rows: Rows) -> bool:
    """Whether texts or pictures have plain features, though the user did not ask to go without a model.

    Annotators are warned of this too, since it makes every guess worse.
    """
    if (rows.manifest.options.model or "").lower() == "none":
        return False
    if rows.manifest.kind == "images":
        from app.features.images.choice import NO_MODEL, stored_record  # imports Pillow

        return (used := stored_record(rows.folder)) is not None and used.name == NO_MODEL
    return (fitted := stored_fit(rows.folder, "text_model")) is not None and not str(fitted["model"])


def suggested_for(state: State, row: int) -> list[tuple[LabelClass, list[str]]]:
    """The classes that are suggested for a row, each with its sources. The one with most comes first."""
    sources = defaultdict(list)
    for name, source in state.suggested.sources.items():
        if (class_id := int(source.class_ids[row])) in state.classes:
            sources[class_id].append(name)
    ranked = sorted(sources.items(), key=lambda each: -len(each[1]))
    return [(state.classes[class_id], names) for class_id, names in ranked]


def hiding(state: State) -> str:
    """The query that tells a dataset's route which of its columns the session hides."""
    return urlencode(
        {"reference": [state.session.reference_from or "", *state.suggested.columns]}, doseq=True
    )


class Similar(NamedTuple):
    preview: Preview
    answer: LabelClass | None


def similar_to(state: State, rows: Rows, row: int, count: int = 4) -> list[Similar]:
    """The nearest rows with their answers. The answers are left out if `row` is part of an open audit."""
    answers = {} if state.awaits_audit(row) else state.answers
    return [
        Similar(preview_of(rows, near), state.classes.get(answers.get(near, -1)))
        for near in state.prepared.geometry.similar_rows(row, count)
    ]
