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


def url(request: HTTPConnection, route: str, /, **parameters: object) -> str:
    """The path of a route, with the prefix that a proxy serves LAND under. It names no host."""
    template = route_templates(request.app).get(route, "")
    # Starlette's `url_path_for` tries every route in turn, which is slow. Plain values need no escaping.
    plain = template and ":" not in template and all(str(value).isalnum() for value in parameters.values())
    path = template.format_map(parameters) if plain else request.app.url_path_for(route, **parameters)
    return f"{request.app.state.services.settings.root_path}{path}"


def static_url(request: HTTPConnection, path: str) -> str:
    return url(request, "static", path=f"{request.app.state.static.edition}/{path}")


@cache
def route_templates(app: FastAPI) -> Mapping[str, str]:
    """Each route's path template, by the route's name."""
    return {route.name: route.path for route in iter_route_contexts(app.routes) if route.name and route.path}


class HashedStaticFiles(StaticFiles):
    """Serves `/FILE` and `/@HASH/FILE`, where the hash covers all the files, so browsers may cache for good.

    The hash is a folder in the address, so a script's relative imports carry it too.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(directory=folder)
        for suffix, media_type in TYPES.items():
            mimetypes.add_type(media_type, suffix)
        digest = hashlib.sha256()
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            content = path.read_bytes()
            digest.update(f"{path.relative_to(folder).as_posix()} {len(content)} ".encode() + content)
        self.edition = f"@{digest.hexdigest()[:12]}"

    async def get_response(self, path: str, scope: Scope) -> Response:
        edition, _, name = PurePath(path).as_posix().partition("/")
        response = await super().get_response(name if edition.startswith("@") else path, scope)
        # A page from before an upgrade names another hash. It gets today's file, which must not be cached.
        if edition == self.edition:
            response.headers["Cache-Control"] = "max-age=31536000, immutable"
        return response
