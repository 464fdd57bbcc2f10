"""Routes that exchange files with a session: exports and imported corrections."""

from codecs import BOM_UTF8
from itertools import chain
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.responses import JSONResponse, Response, StreamingResponse
from starlette.concurrency import run_in_threadpool

from app.api.schemas import Reply
from app.errors import Forbidden, Invalid
from app.exports.downloads import download_name
from app.exports.formats import CSV, FORMATS, IN_PIECES, WITHOUT_GUESSES, find_format
from app.exports.ris_file import write_ris
from app.exports.workbook import write_workbook
from app.options.reading import ReadOptions
from app.services.corrections.importing import Import, import_file, import_study_area
from app.services.corrections.proposal import ImportReport
from app.web.dependencies import Annotator, Blinded, Wired
from app.web.transfers import OPENAPI_BODY, download, receive_upload

router = APIRouter(prefix="/sessions/{session_id}", tags=["Exports"])
CONTENT: dict[str, Any] = {format.media_type: {} for format in FORMATS}
NAMES: list[Any] = [format.name for format in FORMATS]
corrections_router = APIRouter(prefix="/sessions/{session_id}", tags=["Corrections"])


class ExportPreview(Reply):
    ends_blindness: bool
    warning: str | None


CONTENT["application/json"] = {"schema": ExportPreview.model_json_schema()}


@router.get("/export", response_class=StreamingResponse, responses={200: {"content": CONTENT}})
def export_labels(
    session_id: str,
    services: Wired,
    blinded: Blinded,
    format: Annotated[str, Query(json_schema_extra={"enum": NAMES})] = "csv",
    raw: Annotated[bool, Query(description="Leave text that looks like a formula as it is.")] = False,
    bom: Annotated[bool, Query(description="Begin a CSV file with a byte-order mark, for Excel.")] = False,
    certified: Annotated[
        float | None, Query(gt=0, lt=1, description="An accuracy. Adds the column `land_certified`.")
    ] = None,
    by: Annotated[str | None, Query(description="The column that divides a workbook's shares.")] = None,
    audit: Annotated[int | None, Query(description="The audit that a workbook's shares rest on.")] = None,
    guesses: Annotated[bool, Query(description="False leaves only decisions in RIS's field `LB`.")] = True,
    dry_run: Annotated[bool, Query(description="Only refuse, or say what the export would do.")] = False,
) -> Response:
    """Every row with its label, in the order of the input; or the answer log, or the coordinates."""
    state = services.sessions.state(session_id)
    chosen = find_format(format, state.prepared.rows.manifest)
    if chosen.name != "log":  # the log is complete even while only a sample of the rows is ready
        state.prepared.require_all_rows("This export")
    if blinded is not None and (certified is not None or chosen.holds == "claims"):
        raise Forbidden("This session is blind, so you can export only your own decisions. Choose CSV.")
    if certified is None:
        labels = services.sessions.labels(session_id, blinded)
    elif chosen.name in IN_PIECES:
        labels = services.audits.claims(session_id).marked(certified)
    else:
        raise Invalid(f"Only a table can mark certified rows. Choose from: {', '.join(sorted(IN_PIECES))}.")
    if chosen.holds == "claims":
        chunks = write_workbook(services.audits.claims(session_id, audit), by)
    elif chosen.name == "ris":
        chunks = write_ris(labels, raw, guesses)
    else:
        chunks = chosen.write(labels, raw, None if dry_run else services.settings.scheduler_address)
    first = next(chunks)  # any refusal is raised here, before the status line is sent
    shows_guesses, warning = chosen.name not in WITHOUT_GUESSES, chosen.warning(labels.state)
    if dry_run:
        chunks.close()
        preview = ExportPreview(ends_blindness=shows_guesses and state.audit is not None, warning=warning)
        return JSONResponse(preview.model_dump())
    if bom and chosen.media_type == CSV:
        first = BOM_UTF8 + first
    if shows_guesses:
        services.audits.note_export(session_id)
    name = download_name(state.dataset, chosen.suffix)
    response = download(chain([first], chunks), name, chosen.media_type)
    if warning:
        response.headers["Land-Warning"] = warning
    return response


@corrections_router.post("/imports", openapi_extra=OPENAPI_BODY)
async def import_corrections(
    session_id: str,
    request: Request,
    services: Wired,
    annotator: Annotator,
    dry_run: Annotated[bool, Query(description="Only report what would change.")] = False,
    id_column: Annotated[str | None, Query(description="The file's column of IDs or file names.")] = None,
    label_column: Annotated[str | None, Query(description="The file's column of labels.")] = None,
    study_area: Annotated[bool, Query(description="The file is the mask of a scene's study area.")] = False,
) -> ImportReport:
    """Take the labels of an edited export, a table with IDs or a scene's field data as answers.

    It is one step of undo.
    """
    if study_area and not request.state.visitor.admin:
        raise Forbidden("Only an administrator may set the study area.")
    await run_in_threadpool(services.sessions.state, session_id)  # refuse before a long upload
    async with receive_upload(request, services) as upload:
        job = Import(
            upload.draft, upload.names, upload.options(ReadOptions), id_column, label_column, dry_run
        )
        return await run_in_threadpool(
            import_study_area if study_area else import_file,
            services.sessions,
            services.settings.limits,
            session_id,
            annotator,
            job,
        )
