"""The health check and the metrics."""

from collections import Counter

from fastapi import APIRouter, Request
from fastapi.responses import Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from app.store.db.models import Status
from app.web.dependencies import Wired

router = APIRouter(tags=["System"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/metrics", include_in_schema=False)
def metrics(request: Request, services: Wired) -> Response:
    counts = Counter(dataset.status for dataset in services.datasets.all())
    text = request.app.state.metrics.text({status.value: counts[status] for status in Status})
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
