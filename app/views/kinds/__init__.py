"""How a row is shown, for each kind of data. docs/running/architecture.md says how to add a kind."""

from app.store.rows import Rows
from app.views.kinds.array import preview_array, show_array
from app.views.kinds.base import KindViews, Preview, View
from app.views.kinds.image import preview_image, show_image
from app.views.kinds.scene import preview_pixel, show_pixel
from app.views.kinds.table import preview_record, show_record
from app.views.kinds.text import preview_text, show_text

KINDS = {
    "table": KindViews(show_record, preview_record),
    "texts": KindViews(show_text, preview_text),
    "scene": KindViews(show_pixel, preview_pixel),
    "images": KindViews(show_image, preview_image),
    "array": KindViews(show_array, preview_array),
}


def view_of(rows: Rows, row: int) -> View:
    return KINDS[rows.manifest.shown_as].show(rows, row)


def preview_of(rows: Rows, row: int) -> Preview:
    return KINDS[rows.manifest.shown_as].preview(rows, row)
