"""How far annotators agree, beyond chance."""

from collections import Counter
from collections.abc import Hashable, Iterable


def krippendorff_alpha(units: Iterable[Iterable[Hashable]]) -> float | None:
    """Nominal α of the labels that each unit was given: 1 is full agreement, and 0 is chance.

    Units with fewer than two labels say nothing. None if the rest hold fewer than two different labels.

    >>> krippendorff_alpha([["a", "a"], ["b", "b"], ["a"]])
    1.0
    """
    totals: Counter[Hashable] = Counter()
    observed = 0.0
    for counts in map(Counter, units):
        if counts.total() > 1:
            observed += _unlike_pairs(counts) / (counts.total() - 1)
            totals.update(counts)
    if len(totals) < 2:
        return None
    return 1 - observed * (totals.total() - 1) / _unlike_pairs(totals)


def _unlike_pairs(counts: Counter[Hashable]) -> int:
    return counts.total() ** 2 - sum(count**2 for count in counts.values())
