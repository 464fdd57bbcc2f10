"""The results in the search panel. Answers go through the API."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.pages.rendering import render
from app.services.search import queries
from app.services.search.results import search
from app.services.search.words import Words
from app.views.found import excerpt_of
from app.web.dependencies import Annotator, Wired

router = APIRouter()

PAGE, MOST_SHOWN = 20, 200
MOST_BUTTONS = 6  # classes


@router.get("/fragments/sessions/{session_id}/search")
def search_fragment(
    request: Request,
    services: Wired,
    annotator: Annotator,
    session_id: str,
    q: Annotated[str | None, Query(max_length=queries.MAX_QUERY)] = None,
    like: int | None = None,
    column: str | None = None,
    meaning: bool = False,
    limit: Annotated[int, Query(ge=1, le=MOST_SHOWN)] = PAGE,
    beside: int | None = None,
) -> Response:
    query = queries.Query(q, like, column, meaning)
    results = search(services.sessions, session_id, annotator, query, limit, beside)
    rows = results.state.prepared.rows
    position = None if column is None else queries.position_of(rows, column)
    return render(
        request,
        "search/results.html",
        state=results.state,
        query=query,
        results=sorted(results.rows, key=lambda result: result.match != "row"),
        more=results.more,
        next_limit=min(limit + PAGE, MOST_SHOWN),
        few_classes=len(results.state.classes) <= MOST_BUTTONS,
        has_meaning=queries.has_meaning(rows),
        excerpt_of=partial(
            excerpt_of, rows, marker=Words.of("" if meaning else q or "").marker, column=position
        ),
    )
