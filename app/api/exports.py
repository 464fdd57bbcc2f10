"""The route for downloads."""

from itertools import chain
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from app.exports.formats import FORMATS, find_format
from app.web.dependencies import Wired
from app.web.downloads import download

router = APIRouter(prefix="/sessions/{session_id}", tags=["Exports"])
CONTENT: dict[str, Any] = {format.media_type: {} for format in FORMATS}
NAMES: list[Any] = [format.name for format in FORMATS]


@router.get("/export", response_class=StreamingResponse, responses={200: {"content": CONTENT}})
def export_labels(
    session_id: str,
    services: Wired,
    format: Annotated[str, Query(json_schema_extra={"enum": NAMES})] = "csv",
    raw: Annotated[bool, Query(description="Leave text that looks like a formula as it is.")] = False,
) -> StreamingResponse:
    """Every row with its label, in the order of the input; or the answer log, or the coordinates."""
    state = services.sessions.state(session_id)
    chosen = find_format(format, state.prepared.rows.manifest)
    chunks = chosen.write(services.sessions.labels(session_id), raw, services.settings.scheduler_address)
    first = next(chunks)  # a refusal must come before the status line
    stem = state.dataset.name.removesuffix(".gz").rsplit(".", 1)[0]
    return download(chain([first], chunks), stem + chosen.suffix, chosen.media_type)
