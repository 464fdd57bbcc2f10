"""One source's suggested labels."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from land_core.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Suggestions:
    """Labels from one source, for all rows or some. They are evidence, and not answers.

    Attributes
    ----------
    labels : tuple
        The labels in use.
    codes : ndarray of shape (rows,)
        Each row's position in `labels`, or -1 for none. Rows beyond its end have none.
    certainty : ndarray of shape (rows,), optional
        Higher where the source is surer, and NaN where it does not say. Only the order counts.
    """

    labels: tuple[Any, ...]
    codes: Ints
    certainty: Floats | None = None

    def __post_init__(self) -> None:
        if self.codes.ndim != 1 or self.codes.dtype.kind != "i":
            raise ValueError("The codes of suggestions are a vector of signed integers.")
        if len(self.codes) and not -1 <= self.codes.min() <= self.codes.max() < len(self.labels):
            raise ValueError("The code of a suggestion is a position in its labels, or -1.")
        if self.certainty is not None and self.certainty.shape != self.codes.shape:
            raise ValueError("Suggestions need as many certainties as rows.")

    @classmethod
    def of(cls, labels: Iterable[Any], certainty: ArrayLike | None = None) -> "Suggestions":
        """Build it from a column of labels.

        Parameters
        ----------
        labels : iterable of hashable
            A label for each row. None, NaN, pandas' NA and the empty string stand for no suggestion.
        certainty : array-like of shape (rows,), optional
            Higher where the source is surer, and NaN where it does not say.

        Returns
        -------
        Suggestions
        """
        code_of: dict[Hashable, int] = {}
        codes = (-1 if _is_blank(label) else code_of.setdefault(label, len(code_of)) for label in labels)
        coded = np.fromiter(codes, np.int32)
        return cls(tuple(code_of), coded, None if certainty is None else np.asarray(certainty, float))


def _is_blank(label: Any) -> bool:
    try:
        return label is None or bool(label != label) or label == ""
    except TypeError:  # pandas' NA is neither true nor false
        return True
