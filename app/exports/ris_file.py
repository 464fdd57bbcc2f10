"""The RIS export: each reference as it came, with its label."""

import re
from collections.abc import Generator

from app.exports.pieces import REMARKS, pieces, remarks
from app.readers.references.ris import as_text, with_decision, with_label
from app.readers.references.tables import references_of
from app.session.labels import Labels
from app.session.state import State

INCLUDED = re.compile(r"(?i)relevant|included?|in|keep|yes|true|1")
EXCLUDED = re.compile(r"(?i)(ir|not[ _-])relevant|excluded?|out|drop|no|false|0")


def write_ris(labels: Labels, raw: bool, guesses: bool = True) -> Generator[bytes]:
    """Without `guesses`, the field `LB` holds only what a person or a file has decided."""
    state = labels.state
    references, duplicates = references_of(state.prepared.rows), state.prepared.duplicates
    decisions = _decisions(state)
    remarked = {
        name.removeprefix("land_"): cells for name, cells in remarks(state).items() if name in REMARKS
    }
    for piece in pieces(labels):
        texts = []
        columns = (column.to_pylist() for column in piece.land_columns()[:5])
        for row, name, source, confidence, note, reference in zip(*columns, references, strict=False):
            if (paper := duplicates.get(row, row)) in decisions:
                reference = with_decision(reference, decisions[paper])
            sure = None if confidence is None else f"{confidence:g}"
            own = {"label": name, "source": source, "confidence": sure, "note": note}
            own |= {name: cells.get(row) for name, cells in remarked.items()}
            is_decided = state.ledger.vouched(row) and note != "disputed"
            texts.append(as_text(with_label(reference, own, in_field=guesses or is_decided)))
        yield "".join(f"{text}\nER  - \n\n" for text in texts).replace("\n", "\r\n").encode()


def _decisions(state: State) -> dict[int, bool | None]:
    """For each answered paper, whether it is included. None if disputed, or if its class does not say."""
    ledger, disputed = state.ledger, set(state.ledger.disputed)
    return {
        state.prepared.duplicates.get(row, row): None if row in disputed else _includes(state, class_id)
        for row, class_id in state.answers.items()
        if ledger.vouched(row)
    }


def _includes(state: State, class_id: int) -> bool | None:
    name, sought = state.classes[class_id].name, state.sought
    if INCLUDED.fullmatch(name) or EXCLUDED.fullmatch(name):
        return bool(INCLUDED.fullmatch(name))
    return class_id == sought.id if sought else None
