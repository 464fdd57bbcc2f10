"""Refuse a request as soon as it is known to be too large.

Starlette's own limit answers in plain text that names no limit, even over an error handler's reply.
Every refusal here must be JSON, with a `detail` that says which setting to raise.
"""

import re

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LIMIT_KEY = "land.body_limit"  # a route that streams an upload sets its own limit in the scope
MOST_HEADER_BYTES = 256 * 1024
MOST_FORM_BYTES = 32 * 1024  # forms hold only names and passwords, and are dear to decode
FORMS = ("application/x-www-form-urlencoded", "multipart/form-data")
MOST_JSON_VALUES = 250_000  # roles for the most columns take 100,000
JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


class BodyLimit:
    def __init__(self, app: ASGIApp, limit: int) -> None:
        self._app, self._limit = app, limit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if _header_bytes(scope) > MOST_HEADER_BYTES:
            detail = f"The address and headers are larger than the limit of {MOST_HEADER_BYTES:,} bytes."
            return await JSONResponse({"detail": detail}, 431)(scope, receive, send)
        headers = Headers(scope=scope)
        kind = headers.get("content-type", "").partition(";")[0].strip().lower()
        limit = scope[LIMIT_KEY] = {"bytes": self._limit, "setting": "LAND_MAX_REQUEST_BYTES"}
        if kind in FORMS and self._limit > MOST_FORM_BYTES:
            limit.update(bytes=MOST_FORM_BYTES, setting="for a form; send JSON as application/json")
        declared, received, json_text = int(headers.get("content-length", 0)), 0, bytearray()

        def check(size: int) -> None:
            if size > limit["bytes"]:
                raise HTTPException(
                    413,
                    f"The request is larger than the limit of {limit['bytes']:,} bytes ({limit['setting']}).",
                )

        async def receive_within_limit() -> Message:
            nonlocal received
            check(declared)
            message = await receive()
            received += len(message.get("body", b""))
            check(received)
            if kind.endswith("json"):
                json_text.extend(message.get("body", b""))
                if not message.get("more_body"):
                    _check_values(json_text)
                    json_text.clear()
            return message

        return await self._app(scope, receive_within_limit, send)


def _check_values(text: bytearray) -> None:
    """Count the values before they are parsed: `[]` takes two bytes as text, and a hundred as a list."""
    if len(text) <= MOST_JSON_VALUES:
        return
    structure = JSON_STRING.sub(b"", text)
    if sum(map(structure.count, b",[{")) > MOST_JSON_VALUES:
        raise HTTPException(413, f"The JSON has more values than the limit of {MOST_JSON_VALUES:,}.")


def _header_bytes(scope: Scope) -> int:
    """The HTTP parser's own limit counts only a head that is still unfinished after a read."""
    lines = sum(len(name) + len(b": \r\n") + len(value) for name, value in scope["headers"])
    return len(scope["raw_path"]) + len(scope["query_string"]) + lines
