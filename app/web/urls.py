"""The one URL builder."""

from collections.abc import Mapping
from functools import cache

from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from starlette.requests import HTTPConnection


def url(request: HTTPConnection, route: str, /, **parameters: object) -> str:
    """The path of a route, with the prefix that a proxy serves LAND under. It names no host."""
    template = route_templates(request.app).get(route, "")
    # Starlette tries every route in turn, which took a tenth of a question's time.
    plain = template and all(str(value).isalnum() for value in parameters.values())
    path = template.format_map(parameters) if plain else request.app.url_path_for(route, **parameters)
    return f"{request.app.state.services.settings.root_path}{path}"


def static_url(request: HTTPConnection, path: str) -> str:
    return url(request, "static", path=f"{request.app.state.static.edition}/{path}")


@cache
def route_templates(app: FastAPI) -> Mapping[str, str]:
    """By the route's name."""
    return {route.name: route.path for route in iter_route_contexts(app.routes) if route.name and route.path}
