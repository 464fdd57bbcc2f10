"""Every failure becomes a sentence: JSON `detail` for programs, a page for people."""

import logging
from collections.abc import Callable, Mapping

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from sqlalchemy.exc import InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException

from app.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, TooLarge, TooMany, explain
from app.store.trouble import FULL, trouble_behind

log = logging.getLogger(__name__)
STATUS = {Invalid: 422, TooLarge: 413, NotFound: 404, Conflict: 409, Forbidden: 403, TooMany: 429}
ErrorPage = Callable[[Request, int, str], Response]


def status_of(error: Refusal) -> int:
    return next((status for kind, status in STATUS.items() if isinstance(error, kind)), 400)


def explain_errors(app: FastAPI, error_page: ErrorPage) -> None:
    def reply(
        request: Request, status: int, detail: str, headers: Mapping[str, str] | None = None
    ) -> Response:
        detail = detail.encode(errors="replace").decode()  # it may quote a lone surrogate
        if "text/html" in request.headers.get("accept", "") and "/api/v1/" not in request.scope["path"]:
            return error_page(request, status, detail)
        return JSONResponse({"detail": detail}, status, headers)

    @app.exception_handler(Refusal)
    def refused(request: Request, error: Refusal) -> Response:
        return reply(request, status_of(error), str(error))

    @app.exception_handler(RequestValidationError)
    def malformed(request: Request, error: RequestValidationError) -> Response:
        if isinstance(error.body, bytes):
            return reply(
                request, 415, "Send the body as JSON, with the header Content-Type: application/json."
            )
        return reply(request, 422, explain(error.errors()))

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
