"""The route for downloads."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from app.exports.csv_file import write_csv
from app.web.dependencies import Wired
from app.web.downloads import download

router = APIRouter(prefix="/sessions/{session_id}", tags=["Exports"])


@router.get("/export", response_class=StreamingResponse, responses={200: {"content": {"text/csv": {}}}})
def export_labels(
    session_id: str,
    services: Wired,
    format: Literal["csv"] = "csv",
    raw: Annotated[bool, Query(description="Leave text that looks like a formula as it is.")] = False,
) -> StreamingResponse:
    """Every row with its label, in the order of the input."""
    labels = services.sessions.labels(session_id)
    stem = labels.state.dataset.name.rsplit(".", 1)[0]
    return download(write_csv(labels, raw), f"{stem}-labels.csv", "text/csv; charset=utf-8")
