"""The health check and the API's own documentation."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from jinja2 import Template

from app.resources import TEMPLATES
from app.web.urls import url

router = APIRouter(tags=["System"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/docs", include_in_schema=False)
def api_docs(request: Request) -> HTMLResponse:
    page = Template((TEMPLATES / "api_docs.html").read_text(encoding="utf-8"), autoescape=True)
    return HTMLResponse(page.render(url=lambda route, **parameters: url(request, route, **parameters)))
