"""Adding, changing, merging and deleting classes. None of it rewrites a line of the log."""

import re
from collections import Counter
from collections.abc import Iterable

from app.errors import Conflict, Invalid
from app.services.labelling.aims import follow_merge, follow_unmerge, release_questions, set_aim
from app.services.labelling.sessions import Sessions
from app.session.class_names import (
    MAX_CLASSES,
    class_description,
    class_name,
    digit_position,
    looks,
    name_key,
)
from app.session.state import State
from app.store.db.models import Kind, LabelClass


def answer_counts(state: State) -> Counter[int]:
    """Class ID to the answers that use it: each annotator's latest on each row, and latest ruling."""
    given = (entry for entry in state.ledger.live if entry.class_id is not None)
    latest = {(e.row, e.annotator, e.kind == Kind.RULING): e.class_id for e in given}
    return Counter(tag for at in latest.values() if at is not None for tag in state.classes.tags_of(at))


def as_listed(state: State) -> list[LabelClass]:
    """In the order of the keys. But if a digit has moved to its own key, in the order of making."""
    made = sorted(state.classes.values(), key=lambda known: known.id)
    moved = any(rank != known.position == digit_position(known.name) for rank, known in enumerate(made))
    return made if moved else list(state.classes.values())


class Classes:
    def __init__(self, sessions: Sessions) -> None:
        self._sessions = sessions

    def add(self, session_id: str, name: str, colour: str | None = None, description: str = "") -> int:
        with self._sessions.changing(session_id) as change:
            created = change.create_class(_free_name(change.state, name))
            created.colour = created.colour if colour is None else _colour(colour)
            created.description = class_description(description)
        return created.id

    def add_all(self, session_id: str, listed: Iterable[tuple[str, str]]) -> list[int]:
        """Names with descriptions: all or none. Known names are passed over, so it is safe to repeat."""
        with self._sessions.changing(session_id) as change:
            added = [created.id for created in change.add_classes(listed)]
            if added and not change.state.answers:  # the first question was chosen without their names
                release_questions(change)
            return added

    def edit(
        self,
        session_id: str,
        class_id: int,
        *,
        name: str | None = None,
        colour: str | None = None,
        description: str | None = None,
        position: int | None = None,
    ) -> None:
        """What is None stays. A class that holds `position` already gets this one's old position."""
        with self._sessions.changing(session_id) as change:
            edited = change.state.live_class(class_id)
            if name is not None:
                change.check_name(name := _free_name(change.state, name, class_id))
                former = [old for old in (*edited.former_names, edited.name) if old != name]
                change.update_class(class_id, name=name, former_names=former)
            if colour is not None:
                change.update_class(class_id, colour=_colour(colour))
            if description is not None:
                change.update_class(class_id, description=class_description(description))
            if position is not None:
                if not 0 <= position < MAX_CLASSES:
                    raise Invalid(f"A position runs from 0 to {MAX_CLASSES - 1:,}.")
                for other in change.state.classes.values():
                    if other.position == position:
                        change.update_class(other.id, position=edited.position)
                change.update_class(class_id, position=position)

    def merge(self, session_id: str, class_id: int, into: int) -> None:
        """Read one class's answers as another's from now on. Repeating it changes nothing."""
        with self._sessions.changing(session_id) as change:
            state = change.state
            state.live_class(into)
            if class_id == into:
                raise Invalid("A class cannot be merged into itself.")
            if state.ledger.successors.get(class_id) != into:
                change.update_class(state.live_class(class_id).id, merged_into=into)
                follow_merge(change, state.classes[class_id], state.classes[into])

    def unmerge(self, session_id: str, class_id: int) -> None:
        """Give a merged class its own answers back, and its key if that is still free."""
        with self._sessions.changing(session_id) as change:
            state = change.state
            if class_id not in state.merged:
                state.live_class(class_id)
                return
            merged = state.merged[class_id]
            if _holder(state, merged.name):
                raise Conflict(f"Another class is now called “{merged.name}”. Rename that one first.")
            change.check_room()
            taken = any(other.position == merged.position for other in state.classes.values())
            position = change.free_position() if taken else merged.position
            change.update_class(class_id, merged_into=None, position=position)
            follow_unmerge(change, merged)

    def delete(self, session_id: str, annotator: str, class_id: int, *, take_back: bool = False) -> None:
        """With `take_back`, answers that label no row go with it: those on junk, and overruled ones."""
        with self._sessions.changing(session_id, annotator) as change:
            state = change.state
            name = state.live_class(class_id).name
            if class_id in state.classes.tags_in(state.answers.values()):
                raise Conflict(f"“{name}” has answers. Merge it into another class, or take them back first.")
            if answer_counts(state)[class_id] and not take_back:
                raise Conflict(
                    f"“{name}” has answers, though only on junk or overruled. "
                    "Delete it with take_back=true to take them back too."
                )
            if state.audit and class_id in state.classes.tags_in(state.audit.record.class_ids):
                raise Conflict(f"The open audit is judging “{name}”. Finish or end the audit first.")
            # An undo must not bring back a replaced or withdrawn answer whose class is gone.
            undone = {entry.retracts_id for entry in state.ledger.live if entry.by_undo}
            for entry in state.ledger.entries.values():
                if class_id in state.classes.tags_in([entry.class_id]) and entry.id not in undone:
                    change.retract(entry, by_undo=True)
            change.update_class(class_id, deleted=True)
            if state.sought is state.classes[class_id]:
                set_aim(change, None)


def _holder(state: State, name: str) -> LabelClass | None:
    return next((known for known in state.classes.values() if name_key(known.name) == name_key(name)), None)


def _free_name(state: State, text: str, class_id: int | None = None) -> str:
    if class_id is not None and state.classes[class_id].name == text:
        return text
    name = class_name(text)
    for holder in state.classes.values():
        if holder.id != class_id and looks(holder.name) == looks(name):
            advice = "" if class_id is None else " Choose another name, or merge the two."
            raise Conflict(f"There is already a class “{holder.name}”.{advice}")
    return name


def _colour(text: str) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", text):
        raise Invalid("A colour is # and six hexadecimal digits, such as #0072b2.")
    return text.lower()
