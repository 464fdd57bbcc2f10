"""Render a template as a response, with what every page needs: the URL builders and the visitor."""

from functools import partial
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from app.views.templates import environment
from app.web.access import may_use
from app.web.urls import static_url, url


def render(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    route = getattr(request.scope.get("route"), "name", None)
    visitor = getattr(request.state, "visitor", None)
    html = environment.get_template(template).render(
        context,
        url=partial(url, request),
        static_url=partial(static_url, request),
        current_route=route,
        visitor=visitor,
        may_use=partial(may_use, visitor, blinded=getattr(request.state, "blinded", None) is not None),
    )
    # The browser's Back button must not bring up a cached question that has been answered since.
    return HTMLResponse(html, status, {"Cache-Control": "no-store"})


def error_page(request: Request, status: int, detail: str) -> Response:
    return render(request, "error.html", status, title=HTTPStatus(status).phrase.capitalize(), detail=detail)
