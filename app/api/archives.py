"""The route for a dataset's archive. It comes back in as any upload does."""

from itertools import chain

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from app.archive.container import SUFFIX
from app.exports.downloads import download_name
from app.web.dependencies import Wired
from app.web.downloads import download

router = APIRouter(prefix="/datasets", tags=["Datasets"])
MEDIA_TYPE = "application/octet-stream"  # some browsers unpack whatever is called a zip


@router.get(
    "/{dataset_id}/archive", response_class=StreamingResponse, responses={200: {"content": {MEDIA_TYPE: {}}}}
)
def export_archive(dataset_id: str, services: Wired) -> StreamingResponse:
    """The dataset with its settings and labelling sessions, as one file. Upload it to import it."""
    filename = download_name(services.datasets.get(dataset_id), SUFFIX)
    chunks = services.archives.export(dataset_id)
    first = next(chunks)  # a refusal must come before the status line
    return download(chain([first], chunks), filename, MEDIA_TYPE)
