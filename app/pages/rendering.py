"""Jinja2, set up so that users' text is always escaped and a misspelt name is an error."""

from functools import partial
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app.exports.formats import formats_for
from app.phrases import counted
from app.resources import TEMPLATES
from app.views.answering import keys_of, scheme_of
from app.views.excerpts import searchable_columns
from app.views.kinds.text import direction, passages
from app.web.access import may_use
from app.web.urls import static_url, url


def percentage(share: float) -> str:
    """Never 0% of something, nor 100% of less than all."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"


_environment = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_environment.globals.update(formats_for=formats_for, searchable_columns=searchable_columns)
_environment.globals.update(keys_of=keys_of, scheme_of=scheme_of)
_environment.filters.update(counted=counted, percentage=percentage, grouped="{:,}".format)
_environment.filters.update(direction=direction, passages=passages)


def render(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    route = getattr(request.scope.get("route"), "name", None)
    visitor = getattr(request.state, "visitor", None)
    html = _environment.get_template(template).render(
        context,
        url=partial(url, request),
        static_url=partial(static_url, request),
        current_route=route,
        visitor=visitor,
        may_use=partial(may_use, visitor),
    )
    # Back must not bring up a question that has been answered since.
    return HTMLResponse(html, status, {"Cache-Control": "no-store"})


def error_page(request: Request, status: int, detail: str) -> Response:
    return render(request, "error.html", status, title=HTTPStatus(status).phrase.capitalize(), detail=detail)
