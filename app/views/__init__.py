"""How a row is shown. A new kind of data adds a module here, a template, and a line to `VIEWS`."""

from collections.abc import Callable

from app.rows import Rows
from app.views.array import show_array
from app.views.base import View
from app.views.scene import show_pixel
from app.views.table import show_record

VIEWS: dict[str, Callable[[Rows, int], View]] = {
    "table": show_record,
    "scene": show_pixel,
    "array": show_array,
}


def view_of(rows: Rows, row: int) -> View:
    return VIEWS[rows.manifest.kind](rows, row)
