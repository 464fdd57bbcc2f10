"""The dot plots of named features. They need all rows' labels, so the browser fetches them after the page."""

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.services.explore.markers import class_plot, pinned_plot
from app.services.explore.sight import sight_of
from app.web.dependencies import Annotator, Wired

router = APIRouter()


@router.get("/fragments/sessions/{session_id}/rows/{row}/pinned")
def pinned_fragment(
    request: Request, services: Wired, annotator: Annotator, session_id: str, row: int, guesses: bool = True
) -> Response:
    sight = sight_of(services.sessions, session_id, annotator, guesses=guesses, like=row)
    return render(request, "markers/dot_plot.html", plot=pinned_plot(sight, row))


@router.get("/fragments/sessions/{session_id}/markers")
def markers_fragment(request: Request, services: Wired, annotator: Annotator, session_id: str) -> Response:
    sight = sight_of(services.sessions, session_id, annotator)
    return render(request, "markers/dot_plot.html", plot=class_plot(sight))
