"""How well predicted labels agree with the truth. Labels are any hashable values."""

from collections import Counter
from collections.abc import Hashable, Iterable

Labels = Iterable[Hashable]


def overall_accuracy(truth: Labels, predicted: Labels) -> float:
    """The share of rows labelled rightly."""
    return Confusion(truth, predicted).overall_accuracy()


def average_accuracy(truth: Labels, predicted: Labels) -> float:
    """The mean, over the true classes, of the share of the class labelled rightly."""
    return Confusion(truth, predicted).average_accuracy()


def macro_f1(truth: Labels, predicted: Labels) -> float:
    """The mean, over the true classes, of F1: the harmonic mean of the class's precision and recall."""
    return Confusion(truth, predicted).macro_f1()


def cohen_kappa(truth: Labels, predicted: Labels) -> float:
    """Agreement beyond chance: 1 if perfect, 0 if no better than chance."""
    return Confusion(truth, predicted).cohen_kappa()


def purity(truth: Labels, predicted: Labels) -> float:
    """The accuracy if each predicted group were named after its commonest true class."""
    return Confusion(truth, predicted).purity()


class Confusion:
    """The rows counted by true and predicted label: one pass serves all measures."""

    def __init__(self, truth: Labels, predicted: Labels) -> None:
        truth, predicted = list(truth), list(predicted)
        if len(truth) != len(predicted):
            raise ValueError(f"There are {len(truth)} true labels but {len(predicted)} predicted ones.")
        if not truth:
            raise ValueError("There are no labels to compare.")
        self._rows = len(truth)
        self._true, self._predicted = Counter(truth), Counter(predicted)
        if any(label != label for label in (*self._true, *self._predicted)):
            raise ValueError("NaN is not a label: leave those rows out.")
        self._pairs = Counter(zip(truth, predicted, strict=True))
        self._right = sum(self._pairs[label, label] for label in self._true)

    def overall_accuracy(self) -> float:
        return self._right / self._rows

    def average_accuracy(self) -> float:
        return sum(self._pairs[label, label] / size for label, size in self._true.items()) / len(self._true)

    def macro_f1(self) -> float:
        sizes = {label: size + self._predicted[label] for label, size in self._true.items()}
        return sum(2 * self._pairs[label, label] / size for label, size in sizes.items()) / len(sizes)

    def cohen_kappa(self) -> float:
        if self._right == self._rows:
            return 1.0  # with one class, the formula gives 0 / 0
        chance = sum(size * self._predicted[label] for label, size in self._true.items())
        return (self._right * self._rows - chance) / (self._rows**2 - chance)

    def purity(self) -> float:
        commonest: Counter[Hashable] = Counter()
        for (_, group), size in self._pairs.items():
            commonest[group] = max(commonest[group], size)
        return commonest.total() / self._rows
