"""How a row is shown. A new kind of data adds a module here, a template, and a line to `KINDS`."""

from typing import NamedTuple

from app.session.state import State
from app.store.db.models import LabelClass
from app.store.rows import Rows
from app.views.array import preview_array, show_array
from app.views.base import Kind, Preview, View
from app.views.image import preview_image, show_image
from app.views.scene import preview_pixel, show_pixel
from app.views.table import preview_record, show_record
from app.views.text import preview_text, show_text

KINDS = {
    "table": Kind(show_record, preview_record),
    "texts": Kind(show_text, preview_text),
    "scene": Kind(show_pixel, preview_pixel),
    "images": Kind(show_image, preview_image),
    "array": Kind(show_array, preview_array),
}


class Similar(NamedTuple):
    preview: Preview
    answer: LabelClass | None


def view_of(rows: Rows, row: int) -> View:
    return KINDS[rows.manifest.kind].show(rows, row)


def preview_of(rows: Rows, row: int) -> Preview:
    return KINDS[rows.manifest.kind].preview(rows, row)


def similar_to(state: State, rows: Rows, row: int, count: int = 4) -> list[Similar]:
    """The nearest rows. Their answers are left out where they would sway an audit."""
    answers = {} if state.audits(row) else state.answers
    return [
        Similar(preview_of(rows, near), state.classes.get(answers.get(near, -1)))
        for near in state.prepared.geometry.similar_rows(row, count)
    ]
