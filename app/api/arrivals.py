"""The route for rows that arrive later."""

from itertools import chain

from fastapi import APIRouter, Request
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool

from app.exports.csv_file import write_arrivals
from app.exports.formats import CSV
from app.options.reading import ReadOptions
from app.web.dependencies import Wired
from app.web.downloads import download
from app.web.uploads import OPENAPI_BODY, receive_upload

router = APIRouter(prefix="/sessions/{session_id}", tags=["Exports"])


@router.post(
    "/predictions",
    response_class=StreamingResponse,
    responses={200: {"content": {CSV: {}}}},
    openapi_extra=OPENAPI_BODY,
)
async def label_new_rows(
    session_id: str, request: Request, services: Wired, raw: bool = False
) -> StreamingResponse:
    """Label a new file with the dataset's columns. `land_unlike` marks rows unlike any in the dataset."""
    await run_in_threadpool(services.sessions.state, session_id)  # refuse before a long upload
    with services.datasets.receiving() as draft:
        received = await receive_upload(request, draft, services.settings)
        options = received.options(ReadOptions)
        labelled = await run_in_threadpool(
            services.arrivals.label, session_id, draft, received.names, options
        )
        chunks = write_arrivals(labelled, raw, draft.path.parent)
        header = await run_in_threadpool(chunks.__next__)
    return download(chain([header], chunks), "labels.csv", CSV)
