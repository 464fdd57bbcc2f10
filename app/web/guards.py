"""Keep other web pages that are open in the same browser away from the data."""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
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
    """Programs send neither header. Another port of this host is "same-site", and foreign too."""
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site is not None:
        return site not in ("same-origin", "none")
    return origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()
