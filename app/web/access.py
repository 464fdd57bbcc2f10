"""Who is behind a request, and which routes they may use.

`Login` turns strangers away before the body is read. `authorise` then checks the route by its name: one that
is not listed here is for administrators alone, and in a blind session is closed to its screeners.
"""

import re
from urllib.parse import quote

from fastapi import Request
from sqlalchemy.exc import SQLAlchemyError
from starlette.concurrency import run_in_threadpool
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import Forbidden
from app.services.access.credentials import LIFETIMES
from app.services.access.logins import OWNER, Visitor
from app.store.db.accounts import Purpose
from app.web.guards import SAFE_METHODS
from app.web.urls import url
from app.wiring import Services

COOKIE = "land_login"
OPEN_PATHS = re.compile(r"/healthz|/login|/join/[^/]+|/static/.*")

# Routes by name, for each kind of visitor.
OPEN = {"health", "login_page", "log_in", "join_page", "join"}
FOR_EVERY_ACCOUNT = {
    "home_page", "account_page", "log_out", "change_password", "api_docs", "openapi", "get_me",
    "list_sessions", "list_tokens", "create_token", "delete_token", "help_index", "help_page",
}  # fmt: skip
# For annotators who were given the labelling session in the path, or one on the dataset in the path.
FOR_MEMBERS = {
    "get_session", "list_classes", "add_class", "add_classes", "next_question", "put_answer", "post_answers",
    "delete_answer", "put_skip", "delete_skip", "undo", "take_back",
    "list_labels", "get_label", "list_history", "export_labels",
    "get_plan", "start_proof",
    "start_audit", "list_audits", "get_audit", "end_audit", "get_stability", "list_suspects",
    "labelling_page", "question_fragment", "progress_fragment", "session_summary_fragment", "review_page",
    "get_version", "list_annotators", "get_agreement", "list_conflicts", "team_page",
    "explore_page", "explore_fragment", "get_selection", "settle_selection",
    "change_pins", "pinned_fragment", "markers_fragment",
    "uploads_page", "upload_fragment", "list_uploads", "list_unlike_groups", "duplicates_page",
    "map_points", "map_place", "map_colours",
    "scene_picture", "labels_picture", "class_means", "row_preview", "row_picture", "row_original",
    "get_recall", "recall_fragment", "search_rows", "paint", "painted_picture",
    "next_batch", "settle_batch", "check_page", "begin_proof", "row_fragment",
    "row_text", "answering_fragment", "second_look_fragment",
    "get_claims", "get_shares", "get_quality", "get_certified", "get_report", "results_page",
    "get_accuracies", "get_share_chart", "groups_fragment",
    "settings_page", "import_page", "import_fragment", "import_corrections",
    "get_reference_scores", "get_learning_curve", "reference_fragment", "learning_curve_fragment",
    "list_aside", "put_aside", "delete_aside", "post_aside", "get_suggestions",
    "put_note", "list_notes", "notes_page", "get_screening", "get_screening_report",
}  # fmt: skip
# All that a blind session's screeners may use of its routes, even if they are administrators. Each of these
# shows no decision, or shows only `State.seen_by` them.
WHILE_BLIND = {
    "labelling_page", "question_fragment", "progress_fragment", "answering_fragment", "get_version",
    "next_question", "put_answer", "post_answers", "delete_answer", "put_skip", "delete_skip", "undo",
    "get_session", "session_summary_fragment", "export_labels", "put_note", "list_notes", "notes_page",
    "settings_page", "change_session", "delete_session", "list_members", "put_member", "delete_member",
}  # fmt: skip
BLIND = "This session is blind, and this would show other people's decisions. An administrator can end that."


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
        # `BrowserGuard` refuses changes from other sites, but can tell them only by these headers. So a
        # change that is authorised by a cookie must carry one.
        unmarked = not {"origin", "sec-fetch-site"} & set(request.headers)
        if not bearer and unmarked and request.method not in SAFE_METHODS:
            return JSONResponse({"detail": "A change made with a cookie needs an Origin header."}, 403)
        request.state.visitor = visitor
        return None


def _not_logged_in(request: Request) -> Response:
    path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
    wants_page = "text/html" in request.headers.get("accept", "") and "HX-Request" not in request.headers
    if request.method == "GET" and wants_page:
        back = quote(f"{path}?{query}".rstrip("?"))
        return RedirectResponse(f"{url(request, 'login_page')}?next={back}", 303)
    detail = "Log in first, or send an API token as 'Authorization: Bearer TOKEN'."
    return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})


def redirect_with_cookie(request: Request, target: str, secret: str | None) -> Response:
    """Redirect, and set the login cookie to `secret`. With None, clear the cookie."""
    response = RedirectResponse(target, 303)
    response.set_cookie(
        COOKIE,
        secret or "",
        max_age=int(LIFETIMES[Purpose.COOKIE].total_seconds()) if secret else 0,
        path=request.app.state.services.settings.root_path or "/",
        # A proxy may hide that the connection is HTTPS, but the browser's Origin header still shows it.
        secure=request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:"),
        httponly=True,
        samesite="lax",
    )
    return response


def may_use(visitor: Visitor | None, route: str, blinded: bool = False) -> bool:
    """Whether this kind of person may use the route at all. Pages hide the controls of the others."""
    if visitor is None:
        return route in OPEN
    if blinded and route not in WHILE_BLIND and route not in FOR_EVERY_ACCOUNT:
        return False
    return visitor.admin or route in OPEN or route in FOR_EVERY_ACCOUNT or route in FOR_MEMBERS


async def authorise(request: Request) -> None:
    visitor, route, path = request.state.visitor, request.scope["route"].name, request.path_params
    if not may_use(visitor, route):
        raise Forbidden("Only an administrator may do this.")
    if route in FOR_MEMBERS and not visitor.admin:
        given = visitor.sessions if "session_id" in path else visitor.datasets
        if path.get("session_id", path.get("dataset_id")) not in given:
            raise Forbidden("You have not been given this labelling session. Ask an administrator.")
    request.state.blinded = None
    if visitor is None or visitor is OWNER or not ("session_id" in path or route == "export_archive"):
        return
    if await run_in_threadpool(_is_blinded, request.app.state.services, visitor, path):
        request.state.blinded = visitor.name
        if route not in WHILE_BLIND:
            raise Forbidden(BLIND)


def _is_blinded(services: Services, visitor: Visitor, path: dict[str, str]) -> bool:
    """Whether the path's session is blind to the visitor, or any session of the path's dataset."""
    sessions = services.sessions
    ids = (
        [path["session_id"]] if "session_id" in path else [one.id for one in sessions.all(path["dataset_id"])]
    )
    return any(sessions.blinds(session_id, visitor.name, visitor.admin) for session_id in ids)
