"""Streaming files in and out: multipart uploads into a folder, and downloads as they are written.

Uploaded files are numbered on disk, so their names are never used as paths.
"""

import re
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import IO, Any, TypeVar
from urllib.parse import quote

from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ValidationError
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request

from app.errors import Invalid, TooLarge, explain
from app.settings import ServerSettings
from app.store.folders import DatasetFolder
from app.web.guards import LIMIT_KEY
from app.wiring import Services

Options = TypeVar("Options", bound=BaseModel)
WRITE_BYTES = 2**20
ENVELOPE_BYTES = 2**20  # boundaries, headers and options, beyond the files themselves
MOST_HEADER_CHARACTERS = 1500
CUT_SHORT = "The upload was cut short. Send it again."

OPENAPI_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": {
                "schema": {
                    "type": "object",
                    "required": ["file"],
                    "properties": {
                        "file": {"type": "array", "items": {"type": "string", "format": "binary"}},
                        "options": {"type": "string", "description": "A JSON object: how to read the file."},
                    },
                }
            }
        },
    }
}


@dataclass
class Received:
    draft: DatasetFolder
    names: list[str] = field(default_factory=list)
    options_text: bytearray = field(default_factory=bytearray)

    def options(self, model: type[Options]) -> Options:
        try:
            return model.model_validate_json(self.options_text.strip().removeprefix(b"\xef\xbb\xbf") or "{}")
        except ValidationError as error:
            raise Invalid(f"The options cannot be used. {explain(error.errors())}") from error


@asynccontextmanager
async def receive_upload(request: Request, services: Services) -> AsyncIterator[Received]:
    """Stream the request's files into a draft folder, which is removed after the block unless it is taken."""
    with services.datasets.receiving() as draft:
        yield await _receive(request, draft, services.settings)


async def _receive(request: Request, draft: DatasetFolder, settings: ServerSettings) -> Received:
    kind, parameters = parse_options_header(request.headers.get("content-type"))
    if kind.lower() != b"multipart/form-data" or not parameters.get(b"boundary"):
        raise Invalid("Send the upload as multipart/form-data, with a part named 'file'.")
    request.scope[LIMIT_KEY].update(
        bytes=settings.max_upload_bytes + ENVELOPE_BYTES, setting="LAND_MAX_UPLOAD_BYTES"
    )
    parts, pending = _Parts(draft, settings), bytearray()
    try:
        parser = parts.parser(parameters[b"boundary"])
        async for chunk in request.stream():
            pending += chunk
            if len(pending) >= WRITE_BYTES or not chunk:
                await run_in_threadpool(parser.write, bytes(pending))
                pending.clear()
    except ClientDisconnect as error:
        raise Invalid(CUT_SHORT) from error
    except FormParserError as error:
        raise Invalid("The request is not well-formed multipart/form-data.") from error
    finally:
        parts.close_file()
    if not parts.complete:
        raise Invalid(CUT_SHORT)
    return parts.received


class _Parts:
    def __init__(self, draft: DatasetFolder, settings: ServerSettings) -> None:
        self.received, self.complete = Received(draft), False
        self._settings = settings
        self._headers, self._file_bytes = bytearray(), 0
        self._file: IO[bytes] | None = None

    def parser(self, boundary: bytes) -> MultipartParser:
        return MultipartParser(
            boundary,
            {
                "on_part_begin": self._headers.clear,
                "on_header_field": lambda data, start, end: self._headers.extend(data[start:end]),
                "on_header_value": lambda data, start, end: self._headers.extend(data[start:end]),
                "on_header_end": lambda: self._headers.extend(b"\n"),
                "on_headers_finished": self._open_part,
                "on_part_data": self._write,
                "on_part_end": self.close_file,
                "on_end": lambda: setattr(self, "complete", True),
            },
        )

    def close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _open_part(self) -> None:
        field_name = b"content-disposition"
        lines = [line for line in bytes(self._headers).split(b"\n") if line.lower().startswith(field_name)]
        parameters = parse_options_header(lines[0][len(field_name) :] if lines else None)[1]
        name, names = parameters.get(b"name", b""), self.received.names
        if name == b"file":
            if len(names) >= self._settings.max_files:
                raise TooLarge(
                    f"An upload can hold at most {self._settings.max_files:,} files (LAND_MAX_FILES)."
                )
            self._file = self.received.draft.upload(len(names)).open("wb")
            names.append(parameters.get(b"filename", b"").decode(errors="replace").replace("%22", '"'))
        elif name != b"options":
            shown = name[:50].decode(errors="replace")
            raise Invalid(f"The request has a part named '{shown}'. Only 'file' and 'options' are known.")

    def _write(self, data: bytes, start: int, end: int) -> None:
        if self._file is None:
            self.received.options_text += data[start:end]
            if len(self.received.options_text) > ENVELOPE_BYTES:
                raise TooLarge(f"The options are longer than the limit of {ENVELOPE_BYTES:,} bytes.")
            return
        self._file_bytes += end - start
        if self._file_bytes > (limit := self._settings.max_upload_bytes):
            raise TooLarge(f"The upload is larger than the limit of {limit:,} bytes (LAND_MAX_UPLOAD_BYTES).")
        self._file.write(memoryview(data)[start:end])


def in_header(text: str) -> str:
    """Sentences that may quote a user's cells, as printable ASCII that is short enough for any proxy."""
    plain = text.translate(str.maketrans("“”’", '""\''))
    return re.sub(r"[^ -~]", "?", plain)[:MOST_HEADER_CHARACTERS].strip()


def download(chunks: Iterator[bytes], filename: str, media_type: str) -> StreamingResponse:
    plain = re.sub(r"[^A-Za-z0-9._-]+", "_", filename)
    exact = quote(filename, safe="")
    headers = {
        "Content-Disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{exact}",
        "X-Accel-Buffering": "no",  # or nginx holds the file back
    }
    return StreamingResponse(chunks, media_type=media_type, headers=headers)
