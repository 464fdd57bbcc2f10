"""Refuse a request's body as soon as it is known to be too large.

Starlette's own limit answers in plain text that names no limit, even over an error handler's reply.
Every refusal here must be JSON, with a `detail` that says which setting to raise.
"""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LIMIT_KEY = "land.body_limit"  # a route that streams an upload sets its own limit in the scope


class BodyLimit:
    def __init__(self, app: ASGIApp, limit: int) -> None:
        self._app, self._limit = app, limit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        limit = scope[LIMIT_KEY] = {"bytes": self._limit, "setting": "LAND_MAX_REQUEST_BYTES"}
        declared, received = int(Headers(scope=scope).get("content-length", 0)), 0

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
            return message

        return await self._app(scope, receive_within_limit, send)
