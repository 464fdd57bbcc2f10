"""The team page: who has answered how much, their agreement, and their conflicts."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.pages.rendering import render
from app.services.review import team
from app.views.kinds import preview_of
from app.web.dependencies import Wired

router = APIRouter()

PAGE_SIZE = 50


@router.get("/sessions/{session_id}/team")
def team_page(
    request: Request,
    services: Wired,
    session_id: str,
    settled: bool = False,
    page: Annotated[int, Query(ge=1)] = 1,
) -> Response:
    state = services.sessions.state(session_id)
    agreement = team.agreement(state)
    total = len(state.settled) if settled else agreement.unsettled
    last_page = max(1, -(-total // PAGE_SIZE))
    page = min(page, last_page)  # the last page's conflicts may just have been settled
    return render(
        request,
        "team/page.html",
        state=state,
        team=team.contributions(state),
        agreement=agreement,
        conflicts=team.conflicts(state, settled, (page - 1) * PAGE_SIZE, PAGE_SIZE).conflicts,
        settled=settled,
        page=page,
        last_page=last_page,
        preview_of=partial(preview_of, state.rows),
    )
