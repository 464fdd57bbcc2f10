"""A picture that came as a file."""

from dataclasses import dataclass

from app.readers.images.store import media_type, stored_picture
from app.store.rows import Rows
from app.views.drawing import data_url
from app.views.kinds.base import Preview, View


@dataclass(frozen=True)
class Photo(View):
    template = "views/image.html"
    noun = "picture"

    name: str
    thumbnail: str  # a data URL, shown until the large copy arrives; empty if the file could not be read


def show_image(rows: Rows, row: int) -> Photo:
    return Photo(rows.cells(row, row + 1)[0][0], _thumbnail(rows, row))


def preview_image(rows: Rows, row: int) -> Preview:
    return Preview(row, picture=_thumbnail(rows, row))


def _thumbnail(rows: Rows, row: int) -> str:
    picture = stored_picture(rows.folder, row, thumbnail=True)
    return data_url(picture, media_type(picture)) if picture else ""
