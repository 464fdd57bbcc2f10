"""The RIS export: each reference as it came, with its label."""

from collections.abc import Generator

from app.exports.pieces import REMARKS, pieces, remarks
from app.readers.references.ris import as_text, with_decision, with_label
from app.readers.references.tables import references_of
from app.session.decisions import decision_of
from app.session.labels import Labels
from app.session.state import State


def write_ris(labels: Labels, raw: bool, guesses: bool = True) -> Generator[bytes]:
    """Without `guesses`, the field `LB` holds only what a person or a file has decided."""
    state = labels.state
    references = references_of(state.prepared.rows)
    remarked = {
        name.removeprefix("land_"): cells for name, cells in remarks(state).items() if name in REMARKS
    }
    for piece in pieces(labels):
        texts = []
        columns = (column.to_pylist() for column in piece.land_columns()[:5])
        for row, name, source, confidence, note, reference in zip(*columns, references, strict=False):
            if (paper := state.answered_copies(row)) and state.ledger.vouched(paper[0]):
                reference = with_decision(reference, _decision(state, paper[0]))
            sure = None if confidence is None else f"{confidence:g}"
            own = {"label": name, "source": source, "confidence": sure, "note": note}
            own |= {name: cells.get(row) for name, cells in remarked.items()}
            is_decided = state.ledger.vouched(row) and note not in ("disputed", "duplicate")
            texts.append(as_text(with_label(reference, own, in_field=guesses or is_decided)))
        yield "".join(f"{text}\nER  - \n\n" for text in texts).replace("\n", "\r\n").encode()


def _decision(state: State, row: int) -> bool | None:
    """Whether an answered paper is included. None if it is disputed, or if its class does not say."""
    if row in state.disputes:
        return None
    named = decision_of(state.classes[state.answers[row]].name)
    return state.includes(row) if named is None and state.sought else named
