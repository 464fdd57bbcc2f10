"""What every view of a row has."""

from typing import ClassVar


class View:
    """The figures that one template needs to draw one row. The template gets it as `view`."""

    template: ClassVar[str]
    noun: ClassVar[str] = "row"  # as in "Which class is this row?"
