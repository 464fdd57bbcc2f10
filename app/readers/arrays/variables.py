"""Picks the data from among the named arrays of one file."""

import re
from dataclasses import dataclass
from math import prod

from app.errors import Invalid
from app.phrases import dimensions, listing, quote
from app.readers.reading import Reading

DATA_NAME = re.compile(r"x|data|features?|fea|embeddings?|cube|images?", re.IGNORECASE)
LABEL_NAME = re.compile(r"y|(.*_)?(gt|gnd|labels?|targets?|class(es)?|mask|truth)|y_.*", re.IGNORECASE)


@dataclass
class Variable:
    name: str
    shape: tuple[int, ...]
    problem: str | None  # What it holds, if not real numbers.
    item_bytes: int = 8
    is_sparse: bool = False

    @property
    def axes(self) -> int:
        """The number of axes that are longer than 1. MATLAB stores even a vector as a matrix."""
        return sum(length > 1 for length in self.shape)

    @property
    def is_data_like(self) -> bool:
        return self.axes >= 2 and not LABEL_NAME.fullmatch(self.name)

    def __str__(self) -> str:
        return f"{quote(self.name)} ({self.problem or dimensions(self.shape) or 'one number'})"


def choose(variables: list[Variable], reading: Reading) -> Variable:
    """The variable that the options name, or else the likeliest, with a warning if it has a rival."""
    if not variables:
        raise Invalid(f"{reading.title} holds no arrays. Save the data in it and upload it again.")
    if (
        len(readable := [variable.name for variable in variables if not variable.problem and variable.axes])
        > 1
    ):
        reading.choices["variable"] = readable
    everything = listing([str(variable) for variable in variables])
    if (name := reading.options.variable) is not None:
        named = next((variable for variable in variables if variable.name == name), None)
        if named is None:
            raise Invalid(f"{reading.title} has no variable {quote(name)}. Choose from {everything}.")
        if named.problem:
            raise Invalid(
                f"The variable {quote(name)} holds {named.problem}. Choose an array of real numbers."
            )
        return named

    numeric = [variable for variable in variables if not variable.problem]
    best = max(numeric, key=_likelihood, default=None)
    unread = [v for v in variables if v.problem and (v.is_data_like or DATA_NAME.fullmatch(v.name))]
    # If the real data is unreadable, a vector beside it holds labels and must not be read in its place.
    if best is None or (unread and not best.is_data_like):
        raise Invalid(
            f"{reading.title} has no matrix of real numbers: it holds {everything}. "
            "Save the data as a plain numeric array."
        )
    rivals = [
        str(variable)
        for variable in numeric + unread
        if variable is not best
        and variable.axes
        # Y names the labels in machine learning, but the data in signal processing.
        and (variable.is_data_like or not best.is_data_like or _is_larger_matrix(variable, best))
    ]
    if rivals:
        reading.warn(
            f"The variable {best} was read, but the file also holds {listing(rivals)}. "
            "Set the option “variable” to read another."
        )
    reading.options.variable = best.name
    return best


def _likelihood(variable: Variable) -> tuple[bool, bool, bool, int]:
    return (
        variable.is_data_like,
        not LABEL_NAME.fullmatch(variable.name) and variable.axes > 0,
        bool(DATA_NAME.fullmatch(variable.name)),
        prod(variable.shape),
    )


def _is_larger_matrix(variable: Variable, other: Variable) -> bool:
    return variable.axes > 1 and prod(variable.shape) > prod(other.shape)
