"""What people remark on rows: notes, "maybe" marks, and reasons for excluding."""

import unicodedata
from dataclasses import dataclass

from app.errors import Invalid
from app.session.open_session import OpenSessions
from app.session.state import Note, State

MAX_NOTE_LENGTH = 2000


@dataclass(frozen=True)
class NotedRow:
    row: int
    notes: list[Note]
    maybe: bool
    reason: str | None


def set_note(
    sessions: OpenSessions, session_id: str, annotator: str, row: int, text: str, maybe: bool
) -> None:
    """It replaces one's own note on the row. One with no text and no mark is removed."""
    note = Note(annotator, text.strip(), maybe)
    if any(unicodedata.category(each) == "Cc" and each not in "\t\r\n" for each in note.text):
        raise Invalid("A note cannot hold control characters.")
    with sessions.changing(session_id, annotator) as change:
        change.state.prepared.check_row(row)
        if note != change.state.note_of(row, annotator):
            change.store_note(row, note)


def noted_rows(state: State, annotator: str, words: str = "", maybe: bool = False) -> list[NotedRow]:
    """The rows with a note, a mark or a reason, in order. Their notes and reason must hold all `words`.

    A row that awaits this annotator's second answer, or an audit's, shows only their own note.
    """
    wanted, reasons, found = _folded(words).split(), state.reasons, []
    for row in sorted(state.notes.keys() | reasons.keys()):
        hidden = state.awaits_audit(row) or state.awaits_second(row, annotator)
        notes = [note for note in state.notes.get(row, ()) if note.annotator == annotator or not hidden]
        one = NotedRow(row, notes, any(note.maybe for note in notes), None if hidden else reasons.get(row))
        text = _folded(" ".join([one.reason or "", *(note.text for note in notes), "maybe" * one.maybe]))
        if (notes or one.reason) and (one.maybe or not maybe) and all(word in text for word in wanted):
            found.append(one)
    return found


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()
