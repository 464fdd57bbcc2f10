"""Finding every member of the class sought: the next question, and whether to stop."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from app.errors import Conflict
from app.session.ledger import Entry
from app.session.state import State
from app.session.teaching import ClassEmbeddings, wording
from app.store.db.models import Kind, LabelClass, Via
from land_core import Finder, Recall
from land_core.finding.finder import SEEDING


def ask(state: State, held: list[int], embeddings: ClassEmbeddings) -> int | None:
    sought, query = _sought(state), None
    answers = {
        row: said is not False for row, said in verdicts(state).items() if row in state.training_labels
    }
    # A bare name such as "relevant" is a poor guide, so it leads only until a member is known.
    leads = "text" in state.prepared.rows.manifest.roles and (sought.description or not any(answers.values()))
    if leads and (text := wording(sought.name, sought.description)):
        query = embeddings.of(state, {sought.id: text}).get(sought.id)
    passed = [*state.ledger.skips, *state.ledger.painted, *state.ledger.aside, *held]
    return _finder(state).ask(answers, passed, query=query)


def recall(state: State, target: float | None = None) -> Recall:
    """Whether the search can stop. With two screeners it cannot while a row awaits the second."""
    so_far = recall_so_far(state, target)
    waiting = sum(1 for _ in state.second_questions()) if state.session.blind_switches else 0
    return replace(so_far, can_stop=False, to_read=so_far.to_read + waiting) if waiting else so_far


def recall_so_far(state: State, target: float | None = None) -> Recall:
    """By the answers that there are. A row has the turn of its first answer, and the class of its last."""
    sought, first = _sought(state), _first_answers(state)
    state.prepared.require_all_rows("Advice on stopping")
    since = state.session.version if sought.sought_since is None else sought.sought_since
    return _finder(state).recall(
        _verdicts(state, first, sought),
        [row for row, entry in first.items() if entry.via == Via.FIND and entry.action_id > since],
        state.ledger.skips,
        target=state.session.recall_target if target is None else target,
        aside={copy for row in state.ledger.aside for copy in state.prepared.copies(row)},
    )


def _finder(state: State) -> Finder:
    # The log's first lines never change, even if they are taken back, and they go into an archive.
    seed = (entry.row for entry in islice(state.ledger.entries.values(), SEEDING))
    return state.prepared.finder.for_search(seed, state.session.recall_target)


def _first_answers(state: State) -> dict[int, Entry]:
    """For each answered row its first answer that stands, oldest first."""
    first: dict[int, Entry] = {}
    for entry in state.ledger.live:
        if entry.class_id is not None and entry.row in state.answers:
            first.setdefault(entry.row, entry)
    return first


def verdicts(state: State) -> dict[int, bool | None]:
    return _verdicts(state, _first_answers(state), _sought(state))


def _verdicts(state: State, rows: Iterable[int], sought: LabelClass) -> dict[int, bool | None]:
    """Whether each answered row is a member, or None where people disagree on that."""
    said: dict[int, bool | None] = {row: state.answers[row] == sought.id for row in rows}
    for copies in state.disputes.values():
        opinions = (entry for row in copies for entry in state.ledger.opinions.get(row, {}).values())
        if said[copies[0]] or any(entry.class_id == sought.id for entry in opinions):
            said |= dict.fromkeys(copies)
    return said


def ranking_chose(state: State, row: int) -> bool:
    """Whether the search chose the question on this row, given that it is someone's question."""
    sought = state.sought
    if sought is None or state.ledger.handled(row) or state.awaits_audit(row):
        return False
    lines = [entry for entry in state.ledger.entries.values() if entry.row == row]
    if any(entry.kind == Kind.ODD for entry in lines):
        return False
    if lines and lines[-1].by_undo:  # undo makes any row the question, however it was come by
        undone = state.ledger.entries[lines[-1].retracts_id or lines[-1].id]
        return undone.via == Via.FIND and undone.action_id > (sought.sought_since or 0)
    return True


def _sought(state: State) -> LabelClass:
    if (sought := state.sought) is None:
        raise Conflict("This labelling session labels every row. Set 'find' to a class to seek its members.")
    return sought
