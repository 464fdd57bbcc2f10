"""Answering, skipping and taking back. Repeating any of these but undo changes nothing."""

from collections.abc import Mapping
from typing import NamedTuple

from app.errors import Conflict, Forbidden, Invalid, NotFound, TooLarge
from app.phrases import listing, quote
from app.services.labelling.sessions import Sessions
from app.session.change import Change, Label, Outcome
from app.session.finding import ranking_chose
from app.session.ledger import Entry
from app.session.machines import Machine
from app.session.questions import Questions, was_asked
from app.session.state import State, in_overlap
from app.store.db.models import Kind, LabelClass, Via

MAX_ROWS = 1000
NOT_YOURS = "Only an administrator may take back what someone else has entered."


class Undone(NamedTuple):
    before: State
    entries: list[Entry]
    removed: list[LabelClass]  # the classes that went with them


class Answers:
    def __init__(self, sessions: Sessions, questions: Questions) -> None:
        self._sessions, self._questions = sessions, questions

    def give(
        self, session_id: str, annotator: str, labels: Mapping[int, Label], reason: str | None = None
    ) -> Outcome:
        """Answer one or more rows as one step of undo.

        One's own answer, sent again, does not overrule what someone else has said since. Without a
        `reason` it keeps the one that it had, and with an empty one it loses that.
        """
        with self._sessions.changing(session_id, annotator) as change:
            return _log(change, labels, _own_answers(change, labels, reason), reason)

    def review(
        self, session_id: str, annotator: str, labels: Mapping[int, Label], *, reaffirm: bool
    ) -> Outcome:
        """Like `give`, but these become the rows' answers whoever spoke last, unless another has ruled.

        With `reaffirm`, an answer that stands already is logged once more, to show that it was checked.
        """
        if len(labels) > MAX_ROWS:
            raise TooLarge(f"At most {MAX_ROWS:,} rows can be answered in one step.")
        if isinstance(annotator, Machine):
            return self.give(session_id, annotator, labels)
        with self._sessions.changing(session_id, annotator) as change:
            if change.state.session.blind:  # the other screener's answer must not stand in for one's own
                return _log(change, labels, _own_answers(change, labels))
            ledger = change.state.ledger
            standing = {
                row: ledger.class_ids[row]
                for row in labels
                if ledger.vouched(row) and (not reaffirm or row in ledger.reaffirmed)
            }
            outcome = _log(change, labels, standing)
            if outcome.settled:  # a correction that would have no effect is refused
                row = outcome.settled[0]
                raise Conflict(
                    f"Row {row} has been settled. An administrator can reopen it on the Team page."
                )
            return outcome

    def rule(
        self, session_id: str, annotator: str, row: int, label: Label, reason: str | None = None
    ) -> int | None:
        """Settle an answered row and its answered duplicates, whatever anyone has said or will say."""
        with self._sessions.changing(session_id, annotator) as change:
            change.state.prepared.check_row(row)
            if row not in change.state.answers:
                raise Conflict(f"Row {row} has no answer, so there is nothing to settle.")
            class_id = _class_id(change, label)
            for copy in change.state.answered_copies(row):
                ruling = change.state.ledger.rulings.get(copy)
                if ruling is None or ruling.class_id != change.resolved(class_id) or not _has(ruling, reason):
                    change.log(Kind.RULING, copy, class_id, reason=_checked_reason(change, class_id, reason))
        return change.action_id

    def reopen(self, session_id: str, annotator: str, row: int) -> None:
        """Take back all rulings on a row and its duplicates."""
        with self._sessions.changing(session_id, annotator) as change:
            change.state.prepared.check_row(row)
            for entry in change.state.ledger.live:
                if entry.kind == Kind.RULING and entry.row in change.state.prepared.copies(row):
                    change.retract(entry)

    def skip(self, session_id: str, annotator: str, row: int) -> int | None:
        with self._sessions.changing(session_id, annotator) as change:
            change.state.prepared.check_row(row)
            state = change.state
            if (
                _awaited(change, row)
                or state.ledger.last_word(row) is None
                or state.awaits_second(row, annotator)
            ):
                change.log(Kind.SKIP, row, via=_via(change, row))
        return change.action_id

    def withdraw(self, session_id: str, annotator: str, row: int) -> None:
        """Take back all one's own answers on a row."""
        with self._sessions.changing(session_id, annotator) as change:
            change.state.prepared.check_row(row)
            given = [e for e in change.state.ledger.live if e.row == row and e.class_id is not None]
            own = [entry for entry in given if entry.annotator == annotator]
            if given and not own and not change.state.session.blind:
                raise Conflict(
                    f"Row {row} was answered by someone else. You can take back only your own answers."
                )
            for entry in own:
                change.retract(entry)

    def unskip(self, session_id: str, annotator: str, row: int, *, admin: bool) -> None:
        """Take back one's own skip of a row. An administrator takes back everyone's, unless it is blind."""
        with self._sessions.changing(session_id, annotator) as change:
            change.state.prepared.check_row(row)
            ledger = change.state.seen_by(annotator if change.state.session.blind else None).ledger
            skips = [e for e in ledger.live if e.row == row and e.kind == Kind.SKIP]
            allowed = [entry for entry in skips if admin or entry.annotator == annotator]
            if skips and not allowed:
                raise Forbidden(NOT_YOURS)
            for entry in allowed:
                change.retract(entry)

    def take_back(
        self, session_id: str, annotator: str, entry_id: int, *, admin: bool, together: bool = False
    ) -> int | None:
        """Take back one's own line of the history, or for an administrator anyone's.

        With `together`, the lines that were given in bulk with it go too.
        """
        with self._sessions.changing(session_id, annotator) as change:
            named = change.state.ledger.entries.get(entry_id)
            if named is None or named.kind == Kind.RETRACTION:
                raise NotFound(f"This labelling session's history has no entry {entry_id}.")
            if not admin and named.annotator != annotator:
                raise Forbidden(NOT_YOURS)
            for entry in change.state.ledger.live:
                if entry.id == entry_id or (together and entry.group == named.group):
                    change.retract(entry)
        return change.action_id

    def undo(self, session_id: str, annotator: str, action_id: int | None = None) -> Undone:
        """Take back one's latest action and any class that only it made. Its row is asked again.

        With `action_id`, nothing happens unless that is the latest, so the call is safe to repeat.
        """
        with self._sessions.changing(session_id, annotator) as change:
            entries = change.state.ledger.last_action(annotator)
            if not entries or action_id not in (None, entries[0].action_id):
                return Undone(change.state, [], [])
            for entry in entries:
                change.retract(entry, by_undo=True)
            audit, last = change.state.audit, change.state.last_audit
            if last and last.ended_by == entries[0].action_id:
                change.reopen_audit(last)
            # A sampled row that was answered out of turn waits for its turn, or the sample would be skewed.
            row, ruled = entries[0].row, entries[0].kind == Kind.RULING
            if len(entries) == 1 and not ruled and not (audit and row in audit.ahead):
                # Whoever was to answer it second must now wait for the first answer again.
                self._questions.lease(change, row, seize=in_overlap(row, change.state.session.overlap))
            removed = _left_unused(change.state, entries)
            for known in removed:
                change.update_class(known.id, deleted=True)
            return Undone(change.state, entries, removed)


def _log(
    change: Change, labels: Mapping[int, Label], known: Mapping[int, int | None], reason: str | None = None
) -> Outcome:
    """Log the labels that differ from those `known`."""
    state, given = change.state, {}
    for row, label in labels.items():
        state.prepared.check_row(row)
        class_id = _class_id(change, label)
        given[row] = change.resolved(class_id)
        if _awaited(change, row) or known.get(row) != given[row]:
            via = _via(change, row) if len(labels) == 1 else None
            change.log(
                _kind_of_answer(change, row), row, class_id, via, _checked_reason(change, class_id, reason)
            )
    if state.session.blind:  # the rest would tell what the other screener said
        return Outcome(change.action_id, [])
    return change.outcome._replace(
        settled=[row for row in given if _overruled(change, row, given[row])],
        disputed=[row for row in given if _stays_disputed(change, row, given[row])],
    )


def _class_id(change: Change, label: Label) -> int:
    """A class that one blind screener made would show the other what they had decided."""
    if change.state.session.blind and isinstance(label, str) and not change.known_class(label):
        names = listing([quote(known.name) for known in change.state.classes.values()])
        raise Conflict(f"While the session is blind, an answer cannot make a class. It has {names}.")
    return change.class_id(label)


def _checked_reason(change: Change, class_id: int, reason: str | None) -> str | None:
    if not reason:
        return None
    if reason not in change.state.session.reasons:
        raise Invalid(f"{quote(reason)} is not among this session's reasons. An administrator can add it.")
    if change.state.sought is None or change.resolved(class_id) == change.state.sought.id:
        raise Invalid("A reason goes only with an answer that excludes a row from the class to find.")
    return reason


def _has(entry: Entry, reason: str | None) -> bool:
    return reason is None or reason == (entry.reason or "")


def _via(change: Change, row: int) -> Via | None:
    """Only answers to the ranking's own questions tell when a search can stop."""
    asked = ranking_chose(change.state, row) and was_asked(change, row)
    return Via.FIND if asked else None


def _kind_of_answer(change: Change, row: int) -> Kind:
    """An answer to an audit's question is an audit answer, and so is a correction of one."""
    if change.by_machine:
        return Kind.ANSWER
    ruling, earlier = change.state.ledger.rulings.get(row), change.state.ledger.given.get(row)
    if ruling and ruling.annotator == change.annotator:  # a changed answer replaces one's own
        return Kind.RULING
    asked = change.state.awaits_audit(row) and was_asked(change, row)
    return Kind.AUDIT if asked or (earlier and earlier.kind == Kind.AUDIT) else Kind.ANSWER


def _left_unused(state: State, undone: list[Entry]) -> list[LabelClass]:
    """The classes that answers made, and that nobody has any use for once these lines are undone."""
    used = (state.classes[at] for at in sorted(state.classes.tags_in(e.class_id for e in undone)))
    unused = {c.id: c for c in used if not (c.declared or c.description) and c.sought_since is None}
    if not unused:
        return []
    # A line that was withdrawn, rather than undone, can come back.
    gone = {e.id for e in undone} | {e.retracts_id for e in state.ledger.live if e.by_undo}
    needed = {e.class_id for e in state.ledger.entries.values() if e.id not in gone}
    needed.update(state.ledger.successors.values(), [state.session.find_id], state.suggested.classes)
    if (audit := state.last_audit) and audit.ended_by in (None, undone[0].action_id):
        needed.update(audit.class_ids)
    return [unused[class_id] for class_id in sorted(unused.keys() - state.classes.tags_in(needed))]


def _awaited(change: Change, row: int) -> bool:
    """Whether the row waits for a person, whatever a machine or a file has said of it."""
    return not change.by_machine and (change.state.awaits_audit(row) or row in change.state.ledger.odd)


def _own_answers(
    change: Change, labels: Mapping[int, Label], reason: str | None = None
) -> dict[int, int | None]:
    """The annotator's standing answers. A person's on junk are left out: given again, they bring it back."""
    ledger = change.state.ledger
    if not any(row in ledger.given or row in ledger.aside for row in labels):
        return {}
    own = (e for e in ledger.live if e.annotator == change.annotator)
    return {
        e.row: e.class_id if _has(e, reason) else None
        for e in own
        if e.class_id is not None and (change.by_machine or e.row not in ledger.aside)
    }


def _overruled(change: Change, row: int, class_id: int | None) -> bool:
    ruling = change.state.ledger.rulings.get(row)
    return ruling is not None and ruling.class_id != class_id and ruling.annotator != change.annotator


def _stays_disputed(change: Change, row: int, class_id: int | None) -> bool:
    ledger = change.state.ledger
    if change.by_machine or row not in ledger.given or row in ledger.rulings:
        return False
    opinions = {annotator: entry.class_id for annotator, entry in ledger.opinions.get(row, {}).items()}
    return all(len(set(each.values())) > 1 for each in (opinions, opinions | {change.annotator: class_id}))
