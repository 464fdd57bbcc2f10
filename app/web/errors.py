"""Every failure becomes a sentence: JSON `detail` for programs, a page for people."""

import logging
from collections.abc import Callable, Mapping

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import ValidationError
from sqlalchemy.exc import InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException

from app.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, TooLarge, TooMany, explain
from app.store.trouble import FULL, trouble_behind
from app.views.options import complaint, field_named, in_page_words, label_of

log = logging.getLogger(__name__)
STATUS = {Invalid: 422, TooLarge: 413, NotFound: 404, Conflict: 409, Forbidden: 403, TooMany: 429}
ErrorPage = Callable[[Request, int, str], Response]


def status_of(error: Refusal) -> int:
    return next((status for kind, status in STATUS.items() if isinstance(error, kind)), 400)


def _for_page(request: Request) -> bool:
    """Whether a person will read the reply on a page. The scripts mark their requests to the API."""
    return "/api/v1/" not in request.scope["path"] or "x-page" in request.headers


def explain_errors(app: FastAPI, error_page: ErrorPage) -> None:
    def reply(
        request: Request, status: int, detail: str, headers: Mapping[str, str] | None = None, field: str = ""
    ) -> Response:
        detail = detail.encode(errors="replace").decode()  # it may quote a lone surrogate
        control = {}
        if _for_page(request):
            detail, field = in_page_words(detail), field or field_named(detail)
            control = {"control": {"name": field, "label": label_of(field)}} if field else {}
        wants_page = "text/html" in request.headers.get("accept", "") and "x-page" not in request.headers
        if wants_page and "/api/v1/" not in request.scope["path"]:
            return error_page(request, status, detail)
        return JSONResponse({"detail": detail, **control}, status, headers)

    def complain(request: Request, error: RequestValidationError | ValidationError, detail: str) -> Response:
        if not _for_page(request):
            return reply(request, 422, detail)
        sentence, field = complaint(error.errors()[0])
        return reply(request, 422, sentence, field=field)

    @app.exception_handler(Refusal)
    def refused(request: Request, error: Refusal) -> Response:
        if type(error) is Invalid and isinstance(error.__cause__, ValidationError):
            return complain(request, error.__cause__, str(error))
        return reply(request, status_of(error), str(error))

    @app.exception_handler(RequestValidationError)
    def malformed(request: Request, error: RequestValidationError) -> Response:
        if isinstance(error.body, bytes):
            return reply(
                request, 415, "Send the body as JSON, with the header Content-Type: application/json."
            )
        return complain(request, error, explain(error.errors()))

    @app.exception_handler(HTTPException)
    def http_error(request: Request, error: HTTPException) -> Response:
        detail = "There is nothing at this address." if error.status_code == 404 else str(error.detail)
        return reply(request, error.status_code, detail, error.headers)

    @app.exception_handler(OperationalError)
    @app.exception_handler(InterfaceError)
    @app.exception_handler(InternalError)  # such as a PostgreSQL that has become a read-only standby
    @app.exception_handler(PoolTimeout)
    @app.exception_handler(OSError)
    def unavailable(request: Request, error: Exception) -> Response:
        log.error("Storage failed.", exc_info=error)
        detail = "The server cannot reach its database or disk, so this may not be saved. Try again."
        if trouble := trouble_behind(error):
            detail = f"{trouble.cause}, so this was not saved. Try again {trouble.remedy}."
        if trouble is FULL:
            return reply(request, 507, f"{detail} Deleting a dataset makes room.")
        return reply(request, 503, detail, {"Retry-After": "2"})

    @app.exception_handler(Exception)
    def internal_error(request: Request, error: Exception) -> Response:
        return reply(request, 500, "This failed through a fault in LAND. The server's log has the details.")
