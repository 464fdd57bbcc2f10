"""Routes for frozen models, and for labelling new rows with one or with the session as it is."""

from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request
from fastapi.responses import JSONResponse, Response, StreamingResponse
from pydantic import Field, ValidationError
from starlette.concurrency import run_in_threadpool

from app.api.schemas import Body, Reply, Text
from app.archive.model_file import SUFFIX, pack_model
from app.errors import Invalid, explain
from app.exports.downloads import download_name, spooled
from app.exports.formats import BINARY, CSV
from app.exports.predictions import write_predictions
from app.jobs.applying import Applied
from app.options.reading import ReadOptions
from app.store.frozen import FrozenModel
from app.web.dependencies import Wired
from app.web.transfers import OPENAPI_BODY, download, in_header, receive_upload

router = APIRouter(prefix="/sessions/{session_id}", tags=["Models"])
Number = Annotated[int, Path(ge=1, lt=2**31)]
MOST_ROWS = 10_000  # in one request of JSON


class NewModel(Body):
    name: Text = ""


class ModelClass(Reply):
    name: str
    count: int


class Model(Reply):
    number: int
    name: str
    created_at: datetime
    rows: int
    answers: int
    classes: list[ModelClass]
    claims: list[str]
    encoder: str | None
    encoder_revision: str | None


class NewRows(Body):
    rows: list[Any] = Field(min_length=1, max_length=MOST_ROWS)


class RowLabel(Reply):
    label: str | None
    confidence: float | None
    unlike: bool | None
    novelty: float | None
    scores: dict[str, float] | None


class RowLabels(Reply):
    model: int | None
    rows: list[RowLabel]
    warnings: list[str]


@dataclass
class Output:
    raw: Annotated[bool, Query(description="Leave text that looks like a formula as it is.")] = False
    scores: Annotated[bool, Query(description="Add a column with each class's score.")] = False
    format: Annotated[str, Query(description="For a scene, also any export of its classes.")] = "csv"


OutputQuery = Annotated[Output, Depends()]
FILE: dict[str, Any] = {"response_class": StreamingResponse, "responses": {200: {"content": {BINARY: {}}}}}
_BODIES = OPENAPI_BODY["requestBody"]["content"] | {
    "application/json": {"schema": NewRows.model_json_schema()}
}
PREDICTIONS: dict[str, Any] = {
    "response_model": RowLabels,
    "responses": {200: {"content": {CSV: {}}}},
    "openapi_extra": {"requestBody": {"required": True, "content": _BODIES}},
}


@router.post("/models", status_code=201)
def freeze_model(session_id: str, services: Wired, body: NewModel | None = None) -> Model:
    """Freeze the session as a numbered model, which later answers do not change."""
    return Model.model_validate(services.models.freeze(session_id, body.name if body else "").card)


@router.get("/models")
def list_models(session_id: str, services: Wired) -> list[Model]:
    """Newest first."""
    return [Model.model_validate(model.card) for model in services.models.all(session_id)]


@router.delete("/models/{number}", status_code=204)
def delete_model(session_id: str, number: Number, services: Wired) -> None:
    services.models.delete(session_id, number)


@router.get("/model", **FILE)
def download_present_model(session_id: str, services: Wired) -> Response:
    """The session as it is now, as one file for `land predict --model`."""
    return _model_file(session_id, None, services)


@router.get("/models/{number}/file", **FILE)
def download_model(session_id: str, number: Number, services: Wired) -> Response:
    """One file for `land predict --model`."""
    return _model_file(session_id, number, services)


def _model_file(session_id: str, number: int | None, services: Wired) -> Response:
    chunks = pack_model(services.models.get(session_id, number))
    ending = f"-model-{number}{SUFFIX}" if number else f"-model{SUFFIX}"
    name = download_name(services.sessions.state(session_id).dataset, ending)
    return download(chain([next(chunks)], chunks), name, BINARY)


@router.post("/predictions", **PREDICTIONS)
async def label_new_rows(session_id: str, request: Request, services: Wired, output: OutputQuery) -> Response:
    """Label a file with the dataset's columns, or rows in JSON, from the session as it is now."""
    return await _predictions(session_id, None, request, services, output)


@router.post("/models/{number}/predictions", **PREDICTIONS)
async def label_with_model(
    session_id: str, number: Number, request: Request, services: Wired, output: OutputQuery
) -> Response:
    """The same with a frozen model."""
    return await _predictions(session_id, number, request, services, output)


async def _predictions(
    session_id: str, number: int | None, request: Request, services: Wired, output: Output
) -> Response:
    model = await run_in_threadpool(services.models.get, session_id, number)  # refuse before a long upload
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() == "application/json":
        return await run_in_threadpool(_of_json, model, await request.body(), services)
    async with receive_upload(request, services) as upload:
        files = upload.draft, upload.names, upload.options(ReadOptions)

        def respond() -> Response:
            applied = services.applying.label(model, *files, output.scores)
            chosen, chunks = write_predictions(applied, output.format, output.raw)
            chunks = spooled(chunks, upload.draft.path.parent)
            response = download(chain([next(chunks)], chunks), chosen.suffix.lstrip("-"), chosen.media_type)
            manifest = applied.rows.manifest
            if warning := " ".join(filter(None, [*manifest.warnings, chosen.caveat(manifest)])):
                response.headers["Land-Warning"] = in_header(warning)
            return response

        return await run_in_threadpool(respond)


def _of_json(model: FrozenModel, body: bytes, services: Wired) -> Response:
    try:
        rows = NewRows.model_validate_json(body).rows
    except ValidationError as error:
        raise Invalid(f"The rows cannot be used. {explain(error.errors())}") from error
    with services.datasets.receiving() as draft:
        applied = services.applying.label_values(model, draft, rows)
        labelled = [_row_label(applied, row) for row in range(len(rows))]
        reply = RowLabels(model=model.card.number, rows=labelled, warnings=applied.rows.manifest.warnings)
    return JSONResponse(reply.model_dump())


def _row_label(applied: Applied, row: int) -> RowLabel:
    if (code := applied.codes[row]) < 0:
        return RowLabel(label=None, confidence=None, unlike=None, novelty=None, scores=None)
    names = [known.name for known in applied.card.classes]
    return RowLabel(
        label=applied.names[code],
        confidence=round(float(applied.confidence[row]), 4),
        unlike=bool(applied.unlike[row]),
        novelty=round(float(applied.novelty[row]), 6),
        scores=dict(zip(names, applied.scores[row].astype(float).round(4).tolist(), strict=True)),
    )
