"""Answering, skipping and taking back. Repeating any of these but undo changes nothing."""

from collections.abc import Mapping

from app.db.models import Kind
from app.errors import Conflict, NotFound, TooLarge
from app.services.change import Change
from app.services.ledger import Entry
from app.services.questions import Questions
from app.services.sessions import Sessions

MAX_ROWS = 1000
Label = str | int  # a class's name or its ID


class Answers:
    def __init__(self, sessions: Sessions, questions: Questions) -> None:
        self._sessions, self._questions = sessions, questions

    def give(self, session_id: str, annotator: str, labels: Mapping[int, Label]) -> int | None:
        """Answer one or more rows as one step of undo. Returns its action ID, or None if nothing changed.

        One's own answer, sent again, does not overrule what someone else has said since.
        """
        with self._sessions.changing(session_id, annotator) as change:
            live = change.state.ledger.live
            own = {e.row: e.class_id for e in live if e.annotator == annotator and e.class_id is not None}
            self._log(change, labels, own)
        return change.action_id

    def review(
        self, session_id: str, annotator: str, labels: Mapping[int, Label], *, reaffirm: bool
    ) -> int | None:
        """Like `give`, but these become the rows' answers whoever spoke last.

        With `reaffirm`, an answer that stands already is logged once more, to show that it was checked.
        """
        if len(labels) > MAX_ROWS:
            raise TooLarge(f"At most {MAX_ROWS:,} rows can be answered in one step.")
        with self._sessions.changing(session_id, annotator) as change:
            standing = change.state.answers
            if reaffirm:
                standing = {row: standing[row] for row in change.state.ledger.reaffirmed}
            self._log(change, labels, standing)
        return change.action_id

    def _log(self, change: Change, labels: Mapping[int, Label], known: Mapping[int, int | None]) -> None:
        """Log the labels that differ from those `known`."""
        state = change.state
        for row, label in labels.items():
            state.prepared.check_row(row)
            if isinstance(label, str):
                class_id = change.class_named(label).id
            else:
                class_id = label if label in state.merged else state.live_class(label).id
            if known.get(row) != state.ledger.successors.get(class_id, class_id):
                change.log(self._kind_of_answer(change, row), row, class_id)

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

    def take_back(self, session_id: str, annotator: str, entry_id: int) -> int | None:
        """Take back one line of the history, whoever wrote it."""
        with self._sessions.changing(session_id, annotator) as change:
            entry = change.state.ledger.entries.get(entry_id)
            if entry is None or entry.kind == Kind.RETRACTION:
                raise NotFound(f"This labelling session's history has no entry {entry_id}.")
            if entry in change.state.ledger.live:
                change.retract(entry)
        return change.action_id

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
