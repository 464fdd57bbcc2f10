"""Marker features: those that set a group of rows apart from the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from land_core.numerics.arrays import Floats, Ints

# This share of the squared difference is added to the variances, so that every score is finite.
VARIANCE_FLOOR = 0.01


@dataclass(frozen=True)
class Profile:
    """A summary of each feature over a group of rows. It is NaN where the group has no value.

    Attributes
    ----------
    mean : ndarray of shape (features,)
    variance : ndarray of shape (features,)
    above : ndarray of shape (features,)
        The share of the values that exceed the feature's threshold.
    """

    mean: Floats
    variance: Floats
    above: Floats


def profile_of(values: Any, threshold: ArrayLike = 0.0) -> Profile:
    """Summarise a group of rows, or a random sample of them.

    Parameters
    ----------
    values : ndarray or sparse array of shape (rows, features)
        In a dense array, missing and infinite values are left out.
    threshold : float or array-like of shape (features,)
        For `Profile.above`. A sparse array's is always 0.

    Returns
    -------
    Profile
    """
    with np.errstate(all="ignore"):
        if sparse.issparse(values):
            values = sparse.csr_array(values)
            data, (rows, width) = values.data.astype(np.float64), values.shape
            columns = values.indices.astype(np.intp)
            mean, square, above = (np.bincount(columns, w, width) / rows for w in (data, data**2, data > 0))
            return Profile(mean, np.maximum(square - mean**2, 0), above)
        values = np.asarray(values, np.float64)
        known = np.isfinite(values)
        counts = known.sum(axis=0)
        mean = values.sum(axis=0, where=known) / counts
        variance = ((values - mean) ** 2).sum(axis=0, where=known) / counts
        return Profile(mean, variance, (known & (values > np.asarray(threshold))).sum(axis=0) / counts)


def pooled(profiles: Sequence[Profile], sizes: Sequence[int]) -> Profile:
    """The profile of several groups together.

    Parameters
    ----------
    profiles : sequence of Profile
    sizes : sequence of int
        Each group's number of rows, which may be more than the sample that its profile was made from.

    Returns
    -------
    Profile
    """
    means = np.array([each.mean for each in profiles])
    known = np.isfinite(means)

    def average(values: ArrayLike) -> Floats:
        weights = known * np.array(sizes, np.float64)[:, None]
        return (np.where(known, values, 0) * weights).sum(axis=0) / weights.sum(axis=0)

    with np.errstate(all="ignore"):
        mean = average(means)
        variance = average(np.array([each.variance for each in profiles]) + (means - mean) ** 2)
        return Profile(mean, variance, average([each.above for each in profiles]))


def rests_of(profiles: Sequence[Profile], sizes: Sequence[int]) -> Iterator[Profile]:
    """For each of two or more groups in turn, the `pooled` profile of the others.

    Halving the list keeps the time from growing with the square of its length.
    """

    def within(start: int, stop: int, outside: list[Profile], counts: list[int]) -> Iterator[Profile]:
        if stop - start == 1:
            yield pooled(outside, counts)
            return
        halves = slice(start, (start + stop) // 2), slice((start + stop) // 2, stop)
        for own, other in (halves, halves[::-1]):
            rest = pooled(profiles[other], sizes[other])
            yield from within(own.start, own.stop, [*outside, rest], [*counts, sum(sizes[other])])

    return within(0, len(profiles), [], [])


def find_markers(group: Profile, rest: Profile, count: int, *, only_higher: bool = False) -> Ints:
    """The features that most set a group of rows apart from the rest.

    They are ranked by the standardised difference of the means (Cohen's d), so their units do not matter.

    Parameters
    ----------
    group, rest : Profile
    count : int
        The most features to return.
    only_higher : bool
        Leave out the features that are lower in the group, as is usual for genes.

    Returns
    -------
    ndarray of shape (count,)
        Positions of features, the strongest first. One whose means are equal or unknown is never among them.
    """
    with np.errstate(all="ignore"):
        gap = group.mean - rest.mean
        gap[np.isclose(group.mean, rest.mean, rtol=1e-12, atol=0)] = 0  # The rounding of a constant's means.
        scores = gap / np.sqrt((group.variance + rest.variance) / 2 + VARIANCE_FLOOR * gap**2)
    scores = np.nan_to_num(scores if only_higher else np.abs(scores))
    best = np.argsort(-scores, kind="stable")[:count]
    return best[scores[best] > 0]
