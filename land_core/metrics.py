"""How well predicted labels agree with the truth. Labels are any hashable values."""

from collections.abc import Hashable, Iterable
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

Labels = Iterable[Hashable]


def overall_accuracy(truth: Labels, predicted: Labels) -> float:
    """The share of rows labelled rightly.

    Parameters
    ----------
    truth, predicted : iterable of hashable, length rows
        The true and the predicted label of each row.

    Returns
    -------
    float
    """
    return Confusion(truth, predicted).overall_accuracy()


def average_accuracy(truth: Labels, predicted: Labels) -> float:
    """The mean, over the true classes, of the share of the class labelled rightly.

    Parameters
    ----------
    truth, predicted : iterable of hashable, length rows
        The true and the predicted label of each row.

    Returns
    -------
    float
    """
    return Confusion(truth, predicted).average_accuracy()


def macro_f1(truth: Labels, predicted: Labels) -> float:
    """The mean, over the true classes, of F1: the harmonic mean of the class's precision and recall.

    Parameters
    ----------
    truth, predicted : iterable of hashable, length rows
        The true and the predicted label of each row.

    Returns
    -------
    float
    """
    return Confusion(truth, predicted).macro_f1()


def cohen_kappa(truth: Labels, predicted: Labels) -> float:
    """Agreement beyond chance: 1 if perfect, 0 if no better than chance.

    Parameters
    ----------
    truth, predicted : iterable of hashable, length rows
        The true and the predicted label of each row.

    Returns
    -------
    float
    """
    return Confusion(truth, predicted).cohen_kappa()


def purity(truth: Labels, predicted: Labels) -> float:
    """The accuracy if each predicted group were named after its commonest true class.

    Parameters
    ----------
    truth, predicted : iterable of hashable, length rows
        The true and the predicted label of each row.

    Returns
    -------
    float
    """
    return Confusion(truth, predicted).purity()


class Confusion:
    """Labels that are checked and numbered once for several scores, as scikit-learn takes no mixed types.

    Parameters
    ----------
    truth, predicted : iterable of hashable, length rows
        The true and the predicted label of each row.
    counts : array-like of shape (rows,), optional
        How many rows each pair stands for. By default, one.
    """

    def __init__(self, truth: Labels, predicted: Labels, counts: ArrayLike | None = None) -> None:
        codes: dict[Hashable, int] = {}
        truth_codes, predicted_codes = [
            np.array([codes.setdefault(label, len(codes)) for label in labels])
            for labels in (truth, predicted)
        ]
        if len(truth_codes) != len(predicted_codes):
            raise ValueError(
                f"There are {len(truth_codes)} true labels but {len(predicted_codes)} predicted ones."
            )
        if not codes:
            raise ValueError("There are no labels to compare.")
        if any(label != label for label in codes):
            raise ValueError("NaN is not a label: leave those rows out.")
        self._pair = truth_codes, predicted_codes
        self._counts = np.ones(len(truth_codes)) if counts is None else np.asarray(counts)
        classes = np.unique(truth_codes)
        self._over_true_classes = {"labels": classes, "average": "macro", "sample_weight": self._counts}

    def overall_accuracy(self) -> float:
        """See the function `overall_accuracy`."""
        return float(_scores().accuracy_score(*self._pair, sample_weight=self._counts))

    def average_accuracy(self) -> float:
        """See the function `average_accuracy`."""
        return float(_scores().recall_score(*self._pair, **self._over_true_classes))

    def macro_f1(self) -> float:
        """See the function `macro_f1`."""
        return float(_scores().f1_score(*self._pair, **self._over_true_classes))

    def cohen_kappa(self) -> float:
        """See the function `cohen_kappa`."""
        if np.array_equal(*self._pair):
            return 1.0  # with one class, the formula gives 0 / 0
        return float(_scores().cohen_kappa_score(*self._pair, sample_weight=self._counts))

    def purity(self) -> float:
        """See the function `purity`."""
        counts = coo_array((self._counts, self._pair)).tocsc()
        return float(counts.max(axis=0).sum() / counts.sum())


def _scores() -> ModuleType:
    from sklearn import metrics  # late: it takes a second, and most servers never need it

    return metrics
