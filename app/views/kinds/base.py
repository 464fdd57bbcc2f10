"""What every kind of view has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from app.store.rows import Rows


class View:
    """The values that a template needs to draw one row in full. The template gets them as `view`."""

    template: ClassVar[str]
    noun: ClassVar[str] = "row"  # as in "Which class is this row?"


@dataclass(frozen=True)
class Preview:
    """A small picture of a row for lists and grids, made of any of these parts. See views/preview.html."""

    row: int
    picture: str = ""  # a data URL
    marks_centre: bool = False  # the row is the picture's middle pixel
    line: str = ""  # an SVG path in a box of 100 × 100
    cells: tuple[tuple[str, str], ...] = ()  # column and text
    text: str = ""  # the start of a text


class KindViews(NamedTuple):
    show: Callable[[Rows, int], View]
    preview: Callable[[Rows, int], Preview]
