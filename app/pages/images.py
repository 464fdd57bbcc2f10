"""The pictures of a dataset, by row number. They are LAND's own encodings, never the uploaded bytes."""

from fastapi import APIRouter, Response

from app.errors import NotFound
from app.readers.images.store import media_type, stored_picture
from app.web.dependencies import Wired

router = APIRouter()


@router.get("/datasets/{dataset_id}/rows/{row}/picture")
def row_picture(services: Wired, dataset_id: str, row: int) -> Response:
    rows = services.datasets.open(dataset_id).rows
    exists = rows.manifest.kind == "images" and 0 <= row < rows.manifest.rows
    if not (exists and (picture := stored_picture(rows.folder, row))):
        raise NotFound(f"Row {row} has no picture.")
    # Pages put the stored rows' key in the query, so pictures that are read anew have new URLs.
    headers = {"Cache-Control": "private, max-age=86400"}
    return Response(picture, media_type=media_type(picture), headers=headers)
