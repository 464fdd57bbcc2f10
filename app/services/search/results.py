"""The rows found, each with its label unless that has to stay hidden."""

from dataclasses import dataclass
from math import isnan
from typing import Literal

from app.services.labelling.sessions import Sessions
from app.services.review.notes import noted_rows
from app.services.search.queries import Found, Match, Query, find
from app.session.state import State
from app.store.db.models import LabelClass


@dataclass(frozen=True)
class Result:
    row: int
    match: Match
    label: LabelClass | None = None
    source: Literal["answered", "propagated"] | None = None
    confidence: float | None = None
    withheld: bool = False


@dataclass(frozen=True)
class Results:
    rows: list[Result]
    more: bool


def search(sessions: Sessions, session_id: str, annotator: str, query: Query, limit: int) -> Results:
    state = sessions.state(session_id)
    rows = state.blind_rows if state.audit and state.suggested else state.rows
    found = find(state.prepared, rows, query, limit + 1)
    if query.text and query.column is None and not query.meaning:
        noted = {one.row: Found(one.row, "note") for one in noted_rows(state, annotator, query.text)}
        found = [*noted.values(), *(each for each in found if each.row not in noted)]
    found, more = found[:limit], len(found) > limit
    # A row's neighbours give its label away as surely as the row itself.
    if state.audit or (query.like is not None and state.awaits_second(query.like, annotator)):
        return Results([Result(*each, withheld=True) for each in found], more)
    return Results(_labelled(sessions, state, annotator, found), more)


def _labelled(sessions: Sessions, state: State, annotator: str, found: list[Found]) -> list[Result]:
    prediction = sessions.open(state.session.id).predict(state, [each.row for each in found])
    results = []
    for each, class_id, confidence, answered in zip(
        found, prediction.labels(), prediction.confidence.tolist(), prediction.answered, strict=True
    ):
        hidden = state.awaits_second(each.row, annotator)
        if hidden or class_id is None:
            results.append(Result(*each, withheld=hidden))
        else:
            label, sure = state.classes[class_id], None if isnan(confidence) else confidence
            results.append(Result(*each, label, "answered" if answered else "propagated", sure))
    return results
