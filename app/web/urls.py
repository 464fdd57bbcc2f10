"""The addresses of routes and of static files."""

import hashlib
import mimetypes
from collections.abc import Mapping
from functools import cache
from pathlib import Path, PurePath

from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

# Python asks Windows' registry, where other programs leave types that browsers refuse.
TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".txt": "text/plain"}
FOR_GOOD = {"Cache-Control": "max-age=31536000, immutable"}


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


class StaticEdition(StaticFiles):
    """Serves `/FILE` and `/@EDITION/FILE`. A module's relative imports stay within its edition."""

    def __init__(self, folder: Path) -> None:
        super().__init__(directory=folder)
        for suffix, media_type in TYPES.items():
            mimetypes.add_type(media_type, suffix)
        paths = sorted(path for path in folder.rglob("*") if path.suffix in TYPES and path.is_file())
        self._contents = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
        digest = hashlib.sha256()
        for name, content in self._contents.items():
            digest.update(f"{name} {len(content)} ".encode() + content)
        self.edition = f"@{digest.hexdigest()[:12]}"

    async def get_response(self, path: str, scope: Scope) -> Response:
        edition, _, name = PurePath(path).as_posix().partition("/")
        if edition == self.edition and name in self._contents and scope["method"] == "GET":
            return Response(self._contents[name], headers=FOR_GOOD, media_type=TYPES[PurePath(name).suffix])
        # A page from before an upgrade names another edition. It gets today's file, which must not be kept.
        return await super().get_response(name if edition.startswith("@") else path, scope)
