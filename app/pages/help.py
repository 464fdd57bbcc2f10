"""The manual, with its pictures."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from app.pages.rendering import render
from app.views import manual
from app.web.urls import url

router = APIRouter()


@router.get("/help")
def help_index(request: Request) -> Response:
    return help_page(request, manual.INDEX)


@router.get("/help/{page:path}")
def help_page(request: Request, page: str) -> Response:
    page = page or manual.INDEX
    if (path := manual.file_named(page)).suffix != ".md":
        return FileResponse(path)
    article = manual.article(page, lambda name: url(request, "help_page", page=name))
    return render(request, "help.html", page=page, article=article, contents=manual.contents())
