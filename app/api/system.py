"""The health check, the metrics and the API's own documentation."""

from collections import Counter
from functools import partial

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, Response
from jinja2 import Template
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from app.resources import TEMPLATES
from app.store.db.models import Status
from app.web.dependencies import Wired
from app.web.urls import static_url, url

router = APIRouter(tags=["System"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/metrics", include_in_schema=False)
def metrics(request: Request, services: Wired) -> Response:
    counts = Counter(dataset.status for dataset in services.datasets.all())
    text = request.app.state.metrics.text({status.value: counts[status] for status in Status})
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/docs", include_in_schema=False)
def api_docs(request: Request) -> HTMLResponse:
    page = Template((TEMPLATES / "api_docs.html").read_text(encoding="utf-8"), autoescape=True)
    return HTMLResponse(page.render(url=partial(url, request), static_url=partial(static_url, request)))
