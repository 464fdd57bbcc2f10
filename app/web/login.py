"""Tell who is behind each request, and turn strangers away before anything of it is read."""

import re
from urllib.parse import quote

from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.services.access.credentials import LIFETIMES
from app.services.access.logins import OWNER, Visitor
from app.store.db.accounts import Purpose
from app.web.guards import SAFE_METHODS
from app.web.urls import url
from app.wiring import Services

COOKIE = "land_login"
OPEN_PATHS = re.compile(r"/healthz|/login|/join/[^/]+|/static/.*")


class Login:
    def __init__(self, app: ASGIApp, services: Services) -> None:
        self._app, self._services = app, services

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = await self._identify(Request(scope)) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    async def _identify(self, request: Request) -> Response | None:
        request.state.visitor = None if self._services.settings.login else OWNER
        if request.state.visitor or OPEN_PATHS.fullmatch(request.scope["path"]):
            return None
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        bearer = scheme.lower() == "bearer"
        secret = token.strip() if bearer else request.cookies.get(COOKIE)
        visitor: Visitor | None = None
        try:
            if secret:
                purpose = Purpose.TOKEN if bearer else Purpose.COOKIE
                visitor = await run_in_threadpool(self._services.logins.visitor, secret, purpose)
        except SQLAlchemyError:
            return JSONResponse({"detail": "The server cannot reach its database. Try again."}, 503)
        if visitor is None:
            return _not_logged_in(request)
        # The browser guard has refused those that name another site; a cookie must name this one.
        unmarked = not {"origin", "sec-fetch-site"} & set(request.headers)
        if not bearer and unmarked and request.method not in SAFE_METHODS:
            return JSONResponse({"detail": "A change made with a cookie needs an Origin header."}, 403)
        request.state.visitor = visitor
        return None


def _not_logged_in(request: Request) -> Response:
    path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
    if (
        request.method == "GET"
        and "text/html" in request.headers.get("accept", "")
        and "HX-Request" not in request.headers
    ):
        return RedirectResponse(
            f"{url(request, 'login_page')}?next={quote(f'{path}?{query}'.rstrip('?'))}", 303
        )
    detail = "Log in first, or send an API token as 'Authorization: Bearer TOKEN'."
    return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})


def redirect_with_cookie(request: Request, target: str, secret: str | None) -> Response:
    """Log the browser in, or with None out."""
    response = RedirectResponse(target, 303)
    response.set_cookie(
        COOKIE,
        secret or "",
        max_age=int(LIFETIMES[Purpose.COOKIE].total_seconds()) if secret else 0,
        path=request.app.state.services.settings.root_path or "/",
        # Behind a proxy, the browser's own word tells of HTTPS even if the proxy does not.
        secure=request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:"),
        httponly=True,
        samesite="lax",
    )
    return response
