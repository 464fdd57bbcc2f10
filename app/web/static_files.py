"""Scripts and styles under an address that names their content, so that a browser asks for each only once."""

import hashlib
import mimetypes
from pathlib import Path, PurePath

from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

# Python asks Windows' registry, where other programs leave types that browsers refuse.
TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".txt": "text/plain"}
FOR_GOOD = {"Cache-Control": "max-age=31536000, immutable"}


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
