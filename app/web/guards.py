"""Middleware that refuses a request before any route sees it.

`BrowserGuard` keeps other sites that are open in the same browser away from the data. `BodyLimit` refuses
a request as soon as it is known to be too large.
"""

import ipaddress
import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.settings import ServerSettings, is_loopback

SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
POLICY = (
    "default-src 'self'; img-src 'self' data: blob:; base-uri 'none'; form-action 'self'; "
    "frame-ancestors {}; object-src 'none'"
)
RESPONSE_HEADERS = {
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
}

LIMIT_KEY = "land.body_limit"  # a route that streams an upload sets its own limit in the scope
MOST_HEADER_BYTES = 256 * 1024
MOST_FORM_BYTES = 32 * 1024  # forms hold only names and passwords, and are slow to decode
FORMS = ("application/x-www-form-urlencoded", "multipart/form-data")
MOST_JSON_VALUES = 250_000  # the roles of the widest allowed table take 100,000
JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


class BrowserGuard:
    def __init__(self, app: ASGIApp, settings: ServerSettings) -> None:
        self._app, self._settings = app, settings
        policy = POLICY.format(" ".join(settings.frame_ancestors) or "'none'")
        self._headers = RESPONSE_HEADERS | {"content-security-policy": policy}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
            await send(message)

        return await (self._refusal(scope) or self._app)(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        if not self._is_own_host(headers.get("host", "")):
            detail = (
                "The Host header names another site. If LAND runs under it, add it to LAND_ALLOWED_HOSTS."
            )
            return JSONResponse({"detail": detail}, 400)
        if scope["method"] not in SAFE_METHODS and _is_cross_site(headers):
            return JSONResponse({"detail": "A page of another site may not change LAND's data."}, 403)
        return None

    def _is_own_host(self, header: str) -> bool:
        """A foreign name can be pointed at this machine (DNS rebinding); an IP address cannot."""
        try:
            parts = urlsplit(f"//{header}")
            name = (parts.hostname or "").removesuffix(".")
        except ValueError:
            return False
        settings = self._settings
        if parts.netloc != header or "@" in header:
            return False
        if is_loopback(name) or name in (settings.host.lower(), *settings.allowed_hosts):
            return True
        return not is_loopback(settings.host) and _is_address(name)


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _is_cross_site(headers: Headers) -> bool:
    """Whether another site's page sent the request. Another port of this host counts as another site.

    Programs send neither of these headers, and are let through.
    """
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site is not None:
        return site not in ("same-origin", "none")
    return origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()


class BodyLimit:
    """Starlette's own limit answers in plain text. This one answers in JSON, and names the setting."""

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
    """The size of the address and headers. The HTTP parser limits them only if they arrive in pieces."""
    lines = sum(len(name) + len(b": \r\n") + len(value) for name, value in scope["headers"])
    return len(scope["raw_path"]) + len(scope["query_string"]) + lines
