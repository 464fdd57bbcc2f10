"""The one URL builder."""

from starlette.requests import HTTPConnection


def url(request: HTTPConnection, route: str, /, **parameters: object) -> str:
    """The path of a route, with the prefix that a proxy serves LAND under. It names no host."""
    return f"{request.app.state.services.settings.root_path}{request.app.url_path_for(route, **parameters)}"
