"""Pictures, previews and original files that pages refer to."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from app.errors import Invalid, NotFound
from app.exports.figure import default_bands
from app.exports.original_file import original_file
from app.pages.rendering import render
from app.readers.images.store import has_pictures, media_type, stored_picture
from app.session.blind import BlindRows
from app.views import labelled
from app.views.kinds import preview_of
from app.views.kinds.scene import false_colour, surroundings
from app.web.dependencies import HiddenColumns, Wired

router = APIRouter()

DETAIL_RADIUS = 48
# Pages put the stored rows' key in the query, so a dataset that is read again has new URLs.
CACHED = {"Cache-Control": "private, max-age=86400"}


@router.get("/datasets/{dataset_id}/scene.png")
def scene_picture(
    services: Wired,
    dataset_id: str,
    band: Annotated[list[int] | None, Query()] = None,
    around: int | None = None,
) -> Response:
    """`band` is given three times, counting from 1. `around` asks for the full detail near one row."""
    prepared = services.datasets.open(dataset_id)
    rows, count = prepared.rows, prepared.rows.manifest.features
    bands = tuple(number - 1 for number in band) if band else default_bands(rows)
    if len(bands) != 3 or not all(0 <= index < count for index in bands):
        raise Invalid(f"Choose three bands, each from 1 to {count}.")
    if around is None:
        picture = false_colour(rows.folder, bands)
    else:
        prepared.check_row(around)
        picture = surroundings(rows, around, bands, DETAIL_RADIUS)
    return Response(picture, media_type="image/png", headers=CACHED)


@router.get("/sessions/{session_id}/labels.png")
def labels_picture(services: Wired, session_id: str) -> Response:
    picture = labelled.overlay(services.sessions, session_id)
    return Response(picture, media_type="image/png", headers={"Cache-Control": "no-store"})


@router.get("/sessions/{session_id}/painted.png")
def painted_picture(services: Wired, session_id: str) -> Response:
    picture = labelled.paint_picture(services.sessions, session_id)
    return Response(picture, media_type="image/png", headers={"Cache-Control": "no-store"})


@router.get("/fragments/sessions/{session_id}/rows/{row}/means")
def class_means(services: Wired, session_id: str, row: int) -> dict[str, Any]:
    lines, others = labelled.mean_lines(services.sessions, session_id, row)
    return {"lines": [line._asdict() for line in lines], "others": others}


@router.get("/fragments/datasets/{dataset_id}/rows/{row}/preview")
def row_preview(
    request: Request, services: Wired, dataset_id: str, row: int, hidden: HiddenColumns
) -> Response:
    """The map's hover card. It never shows a column of labels, which would give an open audit away."""
    prepared = services.datasets.open(dataset_id)
    prepared.check_row(row)
    rows = BlindRows(prepared.rows, *hidden)
    return render(request, "views/preview.html", preview=preview_of(rows, row))


@router.get("/datasets/{dataset_id}/rows/{row}/picture")
def row_picture(services: Wired, dataset_id: str, row: int) -> Response:
    """The picture, or a PDF's first page, as LAND encoded it. The uploaded bytes are never served."""
    rows = services.datasets.open(dataset_id).rows
    exists = has_pictures(rows.folder) and 0 <= row < rows.manifest.rows
    if not (exists and (picture := stored_picture(rows.folder, row))):
        raise NotFound(f"Row {row} has no picture.")
    return Response(picture, media_type=media_type(picture), headers=CACHED)


@router.get("/datasets/{dataset_id}/rows/{row}/original")
def row_original(services: Wired, dataset_id: str, row: int) -> Response:
    """The file that a text came from. It is always a download, so that no script in it can run here."""
    prepared = services.datasets.open(dataset_id)
    prepared.check_row(row)
    name, blocks = original_file(services.datasets.get(dataset_id), prepared.rows, row)
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(blocks, media_type="application/octet-stream", headers=headers)
