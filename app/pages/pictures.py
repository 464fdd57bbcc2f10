"""Pictures that pages refer to."""

from fastapi import APIRouter, Request, Response

from app.pages.rendering import render
from app.views import preview_of
from app.views.scene import default_bands, false_colour
from app.web.dependencies import Wired

router = APIRouter()


@router.get("/datasets/{dataset_id}/scene.png")
def scene_picture(services: Wired, dataset_id: str) -> Response:
    rows = services.datasets.open(dataset_id).rows
    # Pages put the stored rows' key in the query, so a scene that is read anew has a new URL.
    headers = {"Cache-Control": "private, max-age=86400"}
    return Response(false_colour(rows.folder, default_bands(rows)), media_type="image/png", headers=headers)


@router.get("/fragments/datasets/{dataset_id}/rows/{row}/preview")
def row_preview(request: Request, services: Wired, dataset_id: str, row: int) -> Response:
    prepared = services.datasets.open(dataset_id)
    prepared.check_row(row)
    return render(request, "views/preview.html", preview=preview_of(prepared.rows, row))
