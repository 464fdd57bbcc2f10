"""What every kind of view has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from app.store.rows import Rows


class View:
    """The figures that one template needs to draw one row. The template gets it as `view`."""

    template: ClassVar[str]
    noun: ClassVar[str] = "row"  # as in "Which class is this row?"


@dataclass(frozen=True)
class Preview:
    """A compact likeness of a row, made of any of these parts. views/preview.html draws it."""

    row: int
    picture: str = ""  # a data URL
    marks_centre: bool = False  # the row is the picture's middle pixel
    line: str = ""  # an SVG path in a box of 100 × 100
    cells: tuple[tuple[str, str], ...] = ()  # column and text
    text: str = ""  # the start of a text


class Kind(NamedTuple):
    show: Callable[[Rows, int], View]
    preview: Callable[[Rows, int], Preview]
