"""A refusal as a page."""

from http import HTTPStatus

from fastapi import Request, Response

from app.pages.rendering import render


def error_page(request: Request, status: int, detail: str) -> Response:
    return render(request, "error.html", status, title=HTTPStatus(status).phrase.capitalize(), detail=detail)
