"""Judges from the numbers alone whether a table's columns are in one unit."""

import numpy as np

ALIKE = 5  # Ranges within this factor of each other count as one scale.
MANY_COLUMNS = 16


def share_a_unit(sample: np.ndarray) -> bool:
    """True for pixels, spectra and embeddings, where standardising would blow up the quiet columns."""
    varying = sample[:, (sample != sample[0]).any(axis=0)]
    if varying.shape[1] < 2:
        return True
    varying = varying / np.abs(varying).max()
    ranges = np.ptp(varying, axis=0)
    many = len(ranges) >= MANY_COLUMNS
    # Among many columns some are nearly constant, as the edges of pictures are.
    if ranges.max() <= ALIKE * (np.quantile(ranges, 0.25) if many else ranges.min()):
        return True
    if not many or ranges.min() == 0:
        return False
    unit = varying / ranges
    mean, deviation = unit.mean(axis=0), unit.std(axis=0)
    is_embedding = np.mean(np.abs(mean) < deviation) >= 0.9 and np.mean(unit.min(axis=0) < 0) >= 0.9
    return bool(is_embedding) or _is_spectrum((unit - mean) / deviation, ranges)


def _is_spectrum(standardised: np.ndarray, ranges: np.ndarray) -> bool:
    """Neighbouring bands rise and fall together, by about the same amount."""
    correlations = (standardised[:, 1:] * standardised[:, :-1]).mean(axis=0)
    steps = np.abs(np.diff(np.log(ranges)))
    return bool(np.median(correlations) > 0.8 and np.quantile(steps, 0.75) < np.log(1.5))
