"""Which answered rows go to a second person."""

from collections.abc import Iterator

from app.services.labelling.machines import is_machine
from app.services.state.snapshot import State
from app.store.db.models import Kind

_GOLDEN_STEP = 0x9E3779B97F4A7C15  # 2⁶⁴/φ, whose multiples spread evenly


def in_overlap(row: int, share: float) -> bool:
    """By the row's number alone, so every process agrees, and a larger share keeps a smaller one's rows."""
    return (row + 1) * _GOLDEN_STEP % 2**64 < share * 2**64


def awaits_second(state: State, row: int, annotator: str | None = None) -> bool:
    """Whether the row still needs its second answer, and if one is named, could get it from `annotator`."""
    ledger = state.ledger
    if not in_overlap(row, state.session.overlap) or row in ledger.rulings:
        return False
    if annotator and is_machine(annotator):
        return False
    opinions = ledger.opinions.get(row, {})
    if len(opinions) != 1 or ledger.given[row].kind != Kind.ANSWER:
        return False
    return annotator not in opinions and (row, annotator) not in ledger.own_skips


def second_questions(state: State, annotator: str | None = None) -> Iterator[int]:
    """Oldest first."""
    rows = state.ledger.opinions if state.session.overlap else ()
    return (row for row in rows if awaits_second(state, row, annotator))
