"""Brings a later scene to the first one's brightness, and measures how much of it is still unlike the first.

Matching the two scenes' means or histograms would mistake a change of land cover for a change of light. So
each later pixel is paired with its nearest spectrum in the first scene, gains and offsets are fitted to the
pairs, and both steps are repeated, as in iterative closest point registration.
"""

import math
from typing import NamedTuple

import numpy as np

ROUNDS = 12
PAIRED_SHARE = 0.6  # Only the closest pairs count, since the others may be cover that the first scene lacks.
CLEARLY_BETTER = 0.9  # A freer correction must cut the misfit to this share of a simpler one's.
# Any one kind of cover can be made to look like another. So a correction must make the later scene resemble
# this share of the first.
LEAST_RESEMBLED = 0.6
NEARLY_ALL = 0.99


class Lighting(NamedTuple):
    """A later scene's values are the first one's times `gain`, plus `offset`. Both are given by band."""

    gain: np.ndarray
    offset: np.ndarray

    def applied_to(self, spectra: np.ndarray) -> np.ndarray:
        return spectra * self.gain + self.offset

    def removed_from(self, spectra: np.ndarray) -> np.ndarray:
        return (spectra - self.offset) / self.gain


def fit_lighting(first: np.ndarray, later: np.ndarray) -> Lighting | None:
    """From a sample of each scene's spectra (pixels, bands). None if the two are best left as they are."""
    best = unchanged = Lighting(np.ones(first.shape[1]), np.zeros(first.shape[1]))
    own, least = _own_distances(first), _closest_pairs(first, later)[2]
    own_misfit, usual = own[_closest(own)].mean(), np.quantile(own, NEARLY_ALL)
    for by_band, with_offset in ((False, False), (False, True), (True, False), (True, True)):
        if CLEARLY_BETTER * least <= own_misfit:  # A closer fit than the first scene's own would be spurious.
            break
        for lighting in (best, _matched(first, later, by_band, with_offset)):
            for _ in range(ROUNDS):
                # The first scene is moved, since the later one would fit best if it shrank to a point.
                ours, theirs, misfit = _closest_pairs(lighting.applied_to(first), later)
                lighting = _matched(first[ours], later[theirs], by_band, with_offset)
            resembled = _distances(first, lighting.removed_from(later)).min(axis=1) <= usual
            if misfit < CLEARLY_BETTER * least and resembled.mean() >= LEAST_RESEMBLED:
                best, least = lighting, misfit
    return None if best is unchanged else best


def unlike_share(first: np.ndarray, later: np.ndarray) -> float:
    """The share of `later` that lies further from `first` than nearly all of `first` does from its rest."""
    usual = np.quantile(_own_distances(first), NEARLY_ALL)
    return float(np.mean(_distances(later, first).min(axis=1) > usual))


def _matched(first: np.ndarray, later: np.ndarray, by_band: bool, with_offset: bool) -> Lighting:
    """The lighting that gives `first` the size of `later`, and with an offset its mean too."""
    axis = 0 if by_band else None
    ours, theirs = (part.mean(axis) if with_offset else 0 for part in (first, later))
    before, after = np.mean((first - ours) ** 2, axis), np.mean((later - theirs) ** 2, axis)
    gain = np.sqrt(np.divide(after, before, out=np.ones(first.shape[1]), where=(before > 0) & (after > 0)))
    return Lighting(gain, theirs - gain * ours)


def _closest_pairs(first: np.ndarray, later: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The pairs' rows in each sample, and their mean distance."""
    distances = _distances(later, first)
    kept = _closest(nearest := distances.min(axis=1))
    return distances[kept].argmin(axis=1), kept, float(nearest[kept].mean())


def _closest(distances: np.ndarray) -> np.ndarray:
    return np.argsort(distances)[: math.ceil(PAIRED_SHARE * len(distances))]


def _own_distances(spectra: np.ndarray) -> np.ndarray:
    """From each spectrum to the nearest other."""
    distances = _distances(spectra, spectra)
    np.fill_diagonal(distances, np.inf)
    return distances.min(axis=1)


def _distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    centre = others.mean(axis=0)
    rows, others = rows - centre, others - centre
    squares = rows @ (-2 * others.T)
    squares += (others**2).sum(axis=1)
    squares += (rows**2).sum(axis=1)[:, None]
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
