"""Finding every member of the class sought: the next question, and whether to stop."""

from collections.abc import Iterable
from itertools import islice
from weakref import WeakKeyDictionary

from app.errors import Conflict
from app.services.labelling.aims import sought_class
from app.session.ledger import Entry
from app.session.open_session import OpenSession
from app.session.prepared import Prepared
from app.session.state import State
from app.session.teaching import Meanings, wording
from app.store.db.database import Database
from app.store.db.models import Kind, LabelClass, Via
from land_core import Finder, Recall
from land_core.finding.finder import SEEDING
from land_core.numerics.arrays import Floats


class Finding:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._finders: WeakKeyDictionary[Prepared, Finder] = WeakKeyDictionary()
        self._meanings: WeakKeyDictionary[OpenSession, Meanings] = WeakKeyDictionary()

    def ask(self, opened: OpenSession, state: State, held: list[int]) -> int | None:
        sought = _sought(state)
        verdicts = _verdicts(state, _first_answers(state), sought)
        answers = {row: verdict is not False for row, verdict in verdicts.items() if row in state.lessons}
        # A bare name such as "relevant" is a poor guide, so it leads only until a member is known.
        query = (
            self._query(opened, state, sought) if sought.description or not any(answers.values()) else None
        )
        passed = [*state.ledger.skips, *state.ledger.painted, *state.ledger.aside, *held]
        return self._finder(state).ask(answers, passed, query=query)

    def recall(self, state: State, target: float | None = None) -> Recall:
        """A row keeps the place and the origin of its first answer, and has the class of its last."""
        sought, first = _sought(state), _first_answers(state)
        state.prepared.require_all_rows("Advice on stopping")
        since = state.session.version if sought.sought_since is None else sought.sought_since
        return self._finder(state).recall(
            _verdicts(state, first, sought),
            [row for row, entry in first.items() if entry.via == Via.FIND and entry.action_id > since],
            state.ledger.skips,
            target=state.session.recall_target if target is None else target,
            aside=state.ledger.aside,
        )

    def _finder(self, state: State) -> Finder:
        if (finder := self._finders.get(prepared := state.prepared)) is None:
            finder = self._finders[prepared] = Finder(prepared.geometry, titles_of(prepared))
        # The log's first lines never change, even if they are taken back, and they go into an archive.
        seed = (entry.row for entry in islice(state.ledger.entries.values(), SEEDING))
        return finder.for_search(seed, state.session.recall_target)

    def _query(self, opened: OpenSession, state: State, sought: LabelClass) -> Floats | None:
        text = wording(sought.name, sought.description)
        if not text or "text" not in state.prepared.rows.manifest.roles:
            return None
        meanings = self._meanings.setdefault(opened, Meanings(self._database))
        return meanings.of(state, {sought.id: text}).get(sought.id)


def _first_answers(state: State) -> dict[int, Entry]:
    """For each answered row its first answer that stands, oldest first."""
    first: dict[int, Entry] = {}
    for entry in state.ledger.live:
        if entry.class_id is not None and entry.row in state.answers:
            first.setdefault(entry.row, entry)
    return first


def _verdicts(state: State, rows: Iterable[int], sought: LabelClass) -> dict[int, bool | None]:
    """Whether each answered row is a member, or None where people disagree on that."""
    ledger = state.ledger
    included = (
        row for row in ledger.disputed if sought.id in {e.class_id for e in ledger.opinions[row].values()}
    )
    return {row: state.answers[row] == sought.id for row in rows} | dict.fromkeys(included)


def titles_of(prepared: Prepared) -> dict[int, str] | None:
    """The first lines of the points' texts, if most are short beside the rest."""
    from app.features.texts.queries import texts_of

    rows = prepared.geometry.points.first_row
    texts = texts_of(prepared.rows, rows) or []
    lines = [text.partition("\n")[0] for text in texts]
    titled = sum(3 * len(line) < len(text) for line, text in zip(lines, texts, strict=True))
    return dict(zip(rows.tolist(), lines, strict=True)) if 2 * titled > len(rows) else None


def ranking_chose(state: State, row: int) -> bool:
    """Whether the search chose the question on this row, given that it is someone's question."""
    sought = sought_class(state)
    if sought is None or state.ledger.settled(row) or state.audits(row):
        return False
    lines = [entry for entry in state.ledger.entries.values() if entry.row == row]
    if any(entry.kind == Kind.ODD for entry in lines):
        return False
    if lines and lines[-1].by_undo:  # undo makes any row the question, however it was come by
        undone = state.ledger.entries[lines[-1].retracts_id or lines[-1].id]
        return undone.via == Via.FIND and undone.action_id > (sought.sought_since or 0)
    return True


def _sought(state: State) -> LabelClass:
    if (sought := sought_class(state)) is None:
        raise Conflict("This labelling session labels every row. Set 'find' to a class to seek its members.")
    return sought
