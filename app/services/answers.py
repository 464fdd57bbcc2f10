"""Answering, skipping and taking back. Repeating any of these but undo changes nothing."""

from collections.abc import Mapping

from app.db.models import Kind
from app.errors import Conflict
from app.services.change import Change
from app.services.ledger import Entry
from app.services.questions import Questions
from app.services.sessions import Sessions


class Answers:
    def __init__(self, sessions: Sessions, questions: Questions) -> None:
        self._sessions, self._questions = sessions, questions

    def give(self, session_id: str, annotator: str, labels: Mapping[int, str]) -> int | None:
        """Answer one or more rows as one step of undo. Returns its action ID, or None if nothing changed."""
        with self._sessions.changing(session_id, annotator) as change:
            live = change.state.ledger.live
            own = {e.row: e.class_id for e in live if e.annotator == annotator and e.class_id is not None}
            for row, label in labels.items():
                change.state.prepared.check_row(row)
                class_id = change.class_named(label).id
                if own.get(row) != class_id:
                    change.log(self._kind_of_answer(change, row), row, class_id)
        return change.action_id

    def _kind_of_answer(self, change: Change, row: int) -> Kind:
        """An answer to an audit's question is an audit answer, and so is a correction of one."""
        earlier = change.state.ledger.answers.get(row)
        if earlier:
            return Kind.AUDIT if earlier.kind == Kind.AUDIT else Kind.ANSWER
        asked = change.state.audits(row) and self._questions.held(change) == row
        return Kind.AUDIT if asked else Kind.ANSWER

    def skip(self, session_id: str, annotator: str, row: int) -> int | None:
        with self._sessions.changing(session_id, annotator) as change:
            change.state.prepared.check_row(row)
            if not change.state.ledger.settled(row):
                change.log(Kind.SKIP, row)
        return change.action_id

    def withdraw(self, session_id: str, annotator: str, row: int) -> None:
        """Take back all one's own answers on a row."""
        with self._sessions.changing(session_id, annotator) as change:
            change.state.prepared.check_row(row)
            given = [e for e in change.state.ledger.live if e.row == row and e.class_id is not None]
            own = [entry for entry in given if entry.annotator == annotator]
            if given and not own:
                raise Conflict(
                    f"Row {row} was answered by someone else. You can take back only your own answers."
                )
            for entry in own:
                change.retract(entry)

    def unskip(self, session_id: str, annotator: str, row: int) -> None:
        with self._sessions.changing(session_id, annotator) as change:
            change.state.prepared.check_row(row)
            for entry in change.state.ledger.live:
                if entry.row == row and entry.kind == Kind.SKIP:
                    change.retract(entry)

    def undo(self, session_id: str, annotator: str, action_id: int | None = None) -> list[Entry]:
        """Take back one's latest action, and make its row the question again.

        With `action_id`, nothing happens unless that is the latest, so the call is safe to repeat.
        """
        with self._sessions.changing(session_id, annotator) as change:
            entries = change.state.ledger.last_action(annotator)
            if not entries or action_id not in (None, entries[0].action_id):
                return []
            for entry in entries:
                change.retract(entry, by_undo=True)
            audit, last = change.state.audit, change.state.last_audit
            if last and last.ended_by == entries[0].action_id:
                change.reopen_audit(last)
            # A sampled row that was answered out of turn waits for its turn, or the sample would be skewed.
            if len(entries) == 1 and not (audit and entries[0].row in audit.ahead):
                self._questions.lease(change, entries[0].row)
            return entries
