"""The page that applies a session, or one of its frozen models, to new data."""

from codecs import BOM_UTF8
from itertools import chain
from pathlib import PurePosixPath
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.exports.formats import CSV
from app.exports.predictions import prediction_formats, write_predictions
from app.pages.rendering import render
from app.services.data.datasets import upload_name
from app.services.data.growth import AddingOptions
from app.store.frozen import HOLDS
from app.views.kinds import preview_of
from app.web.dependencies import Wired
from app.web.transfers import download, receive_upload

router = APIRouter(prefix="/sessions/{session_id}/apply")

SHOWN = 24  # of the rows that are unlike anything seen


@router.get("")
def apply_page(request: Request, services: Wired, session_id: str, labelled: str | None = None) -> Response:
    state, context = services.sessions.state(session_id), dict[str, object](kept=None)
    if labelled and (kept := services.applying.kept(session_id, labelled)):
        applied = kept.applied
        context = {
            "kept": kept,
            "name": upload_name(kept.files),
            "applied": applied,
            "formats": prediction_formats(applied),
            "previews": [preview_of(applied.rows, row) for row in applied.outliers[:SHOWN].tolist()],
        }
    return render(
        request,
        "apply/page.html",
        200,
        state=state,
        key=labelled,
        models=[model.card for model in services.models.all(session_id)],
        holds=HOLDS,
        max_bytes=services.settings.max_upload_bytes,
        **context,
    )


@router.post("")
async def apply_to_file(
    request: Request, services: Wired, session_id: str, model: Annotated[int | None, Query(lt=2**31)] = None
) -> dict[str, str]:
    frozen = await run_in_threadpool(services.models.get, session_id, model)  # refuse before a long upload
    async with receive_upload(request, services) as upload:
        files = upload.draft, upload.names, upload.options(AddingOptions)
        return {"key": await run_in_threadpool(services.applying.keep, session_id, frozen, *files)}


@router.get("/{key}/labels")
def applied_labels(services: Wired, session_id: str, key: str, format: str = "csv") -> Response:
    kept = services.applying.require_kept(session_id, key)
    chosen, chunks = write_predictions(kept.applied, format, raw=False)
    first = (BOM_UTF8 if chosen.media_type == CSV else b"") + next(chunks)
    stem = PurePosixPath(upload_name(kept.files)).stem
    return download(chain([first], chunks), stem + chosen.suffix, chosen.media_type)


@router.post("/{key}/rows", status_code=204)
def add_applied_rows(services: Wired, session_id: str, key: str) -> None:
    services.applying.add_kept(session_id, key)
