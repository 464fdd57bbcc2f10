"""The route for labels that come back in a file."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.concurrency import run_in_threadpool

from app.options.reading import ReadOptions
from app.services.corrections.importing import Import, import_file
from app.services.corrections.report import ImportReport
from app.web.dependencies import Annotator, Wired
from app.web.uploads import OPENAPI_BODY, receive_upload

router = APIRouter(prefix="/sessions/{session_id}", tags=["Corrections"])


@router.post("/imports", openapi_extra=OPENAPI_BODY)
async def import_corrections(
    session_id: str,
    request: Request,
    services: Wired,
    annotator: Annotator,
    dry_run: Annotated[bool, Query(description="Only report what would change.")] = False,
    id_column: Annotated[str | None, Query(description="The file's column of IDs or file names.")] = None,
    label_column: Annotated[str | None, Query(description="The file's column of labels.")] = None,
) -> ImportReport:
    """Take the labels of an edited export, or of any table with IDs, as answers. It is one step of undo."""
    await run_in_threadpool(services.sessions.state, session_id)  # refuse before a long upload
    with services.datasets.receiving() as draft:
        received = await receive_upload(request, draft, services.settings)
        job = Import(draft, received.names, received.options(ReadOptions), id_column, label_column, dry_run)
        return await run_in_threadpool(
            import_file, services.sessions, services.settings.limits, session_id, annotator, job
        )
