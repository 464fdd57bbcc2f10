"""What the columns' distributions call for: whether they share a unit, and which long tails to compress."""

from collections.abc import Sequence

import numpy as np

from app.features.extraction import Extraction, Fitted
from app.options.reading import ReadOptions
from app.phrases import listing, quote

ALIKE = 5  # Ranges within this factor of each other count as one scale.
MANY_COLUMNS = 16

FEWEST_ROWS = 20
FEWEST_VALUES = 10
INFLATION = 4.0  # A column has a long tail if its outliers multiply its standard deviation by this.
SPAN_IN_DEVIATIONS = 2.56  # From the first decile of a normal distribution to the last.
LEAST_SKEW = 4.0  # The least ratio of (last decile - median) to (median - first decile) for a logarithm.
DECADES = 30.0  # The least ratio of the last decile to the first for a logarithm.
GROUP_VALUES = 8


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


def fit_tails(sample: np.ndarray, low: np.ndarray, high: np.ndarray, options: ReadOptions) -> Fitted:
    """The parameters for compressing each column that has a long tail, or nothing if none has.

    Such a tail would make all other values look alike. `low` and `high` are the columns' extremes over all
    rows.
    """
    if not _is_wanted(sample, options):
        return {}
    found = {}
    with np.errstate(over="ignore", invalid="ignore"):
        for place, column in enumerate(sample.T):
            if (shape := _tail_shape(column, low[place], high[place])) and np.isfinite(shape).all():
                found[place] = shape
    if not found:
        return {}
    return {"tail_columns": np.array(list(found)), "tail_shapes": np.array(list(found.values()))}


def _is_wanted(sample: np.ndarray, options: ReadOptions) -> bool:
    if options.compress_tails is not None:
        return options.compress_tails
    if options.scale is False or options.image_shape or options.metric == "cosine":
        return False
    return not (sample.shape[1] >= MANY_COLUMNS and share_a_unit(sample))  # Pixels and spectra.


def warn_of_tails(fitted: Fitted, names: Sequence[str], extraction: Extraction) -> None:
    if "tail_columns" not in fitted or extraction.like:
        return
    if extraction.options.compress_tails is None:
        columns = listing([quote(names[at]) for at in fitted["tail_columns"]])
        extraction.warn(
            f"The largest values in {columns} would make the rest look alike, "
            "so they are drawn in when rows are compared; your own values are "
            "unchanged. To compare them as they are, set the option “compress_tails” to false."
        )
    extraction.options.compress_tails = True


def compress_tails(block: np.ndarray, fitted: Fitted) -> np.ndarray:
    """Compress the columns that have fitted tails. It keeps the order of each column's values."""
    if "tail_columns" not in fitted:
        return block
    block, places = block.copy(), fitted["tail_columns"]
    unit, lower, upper = fitted["tail_shapes"].T
    with np.errstate(over="ignore"):
        values = _arcsinh_scale(block[..., places], unit)
        inside, ease = values.clip(lower, upper), (upper - lower) / 12
        block[..., places] = inside + ease * np.arcsinh(np.nan_to_num((values - inside) / ease))
    return block


def _arcsinh_scale(values: np.ndarray, unit: np.ndarray | float) -> np.ndarray:
    """An arcsinh scale, which is logarithmic but takes zero and negative values.

    A unit of 0 means no change.
    """
    return np.where(unit > 0, np.arcsinh(np.nan_to_num(values / np.where(unit > 0, unit, 1))), values)


def _tail_shape(column: np.ndarray, low: float, high: float) -> tuple[float, float, float] | None:
    """The unit of the logarithm, and the bounds beyond which values are compressed. None for no long tail."""
    values, counts = np.unique(column, return_counts=True)
    if len(values) < FEWEST_VALUES:
        return None
    # A value that fills over half of the column, such as zero, is left out of the estimates.
    usual = values[counts.argmax()] if 2 * counts.max() > len(column) else np.nan
    body = column[column != usual]
    if len(body) < FEWEST_ROWS:
        return None
    first, last = np.quantile(body, [0.1, 0.9])
    span = last - first
    if not span > 0:
        return None
    # The extremes are added, in case the sample missed them.
    seen = np.concatenate([body, [low] * int(low < values[0]), [high] * int(high > values[-1])])
    flattened = np.std((seen - first) / span) * SPAN_IN_DEVIATIONS > INFLATION
    unit = _unit(body)
    if not (flattened or unit) or _ends_in_groups(np.unique(seen), first, last):
        return None
    first, last = _arcsinh_scale(np.array([np.fmin(first, usual), np.fmax(last, usual)]), unit)
    return unit, first - (last - first) / 2, last + (last - first) / 2


def _unit(body: np.ndarray) -> float:
    """The unit for a log scale if the sizes spread over several powers of ten, as money does; else 0."""
    sizes = np.abs(body[body != 0])
    first, lower, middle, upper, last = np.quantile(sizes, [0.1, 0.25, 0.5, 0.75, 0.9])
    lopsided = last - middle > LEAST_SKEW * (middle - first) and upper > 2 * middle > 3 * lower
    return float(first) if lopsided and last > DECADES * first else 0.0


def _ends_in_groups(values: np.ndarray, first: float, last: float) -> bool:
    """Whether the outliers lie close together. They are then more likely a small class than a tail."""
    span = last - first
    ends = [values[:GROUP_VALUES]] * int(values[0] < first - 3 * span)
    ends += [values[-GROUP_VALUES:]] * int(values[-1] > last + 3 * span)
    return bool(ends) and all(np.ptp(end) < 2 * span for end in ends)
