"""From stored values to finite features: filling gaps, standardising and choosing the precision."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.errors import Invalid
from app.features.extraction import Extraction, Fitted, fit_once
from app.features.matrix import blocks, sample_rows, write_matrix
from app.features.numeric.distributions import compress_tails, fit_tails, share_a_unit, warn_of_tails
from app.phrases import counted, listing, quote
from app.store.rows import FEATURES_FILE, VALUES_FILE
from land_core.numerics.chunks import take_rows

FLOAT32_MAGNITUDES = (1e-15, 1e15)  # Beyond these, squared distances would not fit in float32.
FARTHEST = 1e12  # Standardised values are clipped here, since a later row may lie anywhere.
FLOAT32_OFFSET = 1000  # Further from zero than this many ranges, float32 keeps under four useful digits.


@dataclass
class ColumnSummary:
    """Each column's range and number of gaps, gathered a block of rows at a time."""

    low: np.ndarray  # Each column's least finite value, or NaN if it has none.
    high: np.ndarray
    gaps: np.ndarray  # Each column's count of NaN and infinities.
    fits_float32: bool = True

    @classmethod
    def empty(cls, columns: int) -> "ColumnSummary":
        return cls(np.full(columns, np.nan), np.full(columns, np.nan), np.zeros(columns, np.int64))

    def add(self, block: np.ndarray) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            if block.itemsize > 8:
                block = block.astype(np.float64)
            if self.fits_float32 and not np.can_cast(block.dtype, np.float32):
                self.fits_float32 = np.array_equal(block.astype(np.float32).astype(block.dtype), block, True)
        finite = np.isfinite(block)
        if not finite.all():
            self.gaps += len(block) - finite.sum(axis=0)
            block = np.where(finite, block, np.nan)
        self.low = np.fmin(self.low, np.fmin.reduce(block, axis=0))
        self.high = np.fmax(self.high, np.fmax.reduce(block, axis=0))


def summarise(parts: Iterable[np.ndarray], columns: int) -> ColumnSummary:
    summary = ColumnSummary.empty(columns)
    for part in parts:
        summary.add(part)
    return summary


def write_features(summary: ColumnSummary, extraction: Extraction, names: Sequence[str] = ()) -> None:
    """Write the features beside the stored values, unless the two are equal."""
    extraction.report("Preparing the features", 0.65)
    values = np.load(extraction.folder / VALUES_FILE, mmap_mode="r")
    fitted = fit_once("numbers", extraction, lambda: _fit(values, summary, extraction, bool(names)))
    if len(fitted["fill"]) != values.shape[1]:
        raise Invalid(
            f"{extraction.title} has {counted(values.shape[1], 'number')} in each row, but the dataset has "
            f"{len(fitted['fill']):,}. Upload rows like its own."
        )
    _warn_of_gaps(summary.gaps, names, extraction)
    warn_of_tails(fitted, names, extraction)
    extraction.options.scale = "deviation" in fitted
    dtype = np.dtype(str(fitted["dtype"]))
    if dtype != values.dtype or summary.gaps.any() or {"origin", "deviation", "tail_columns"} & fitted.keys():
        parts = (_transform(block, fitted) for block in blocks(values, values.shape[1]))
        write_matrix(extraction.folder / FEATURES_FILE, values.shape, dtype, parts)


def _transform(block: np.ndarray, fitted: Fitted) -> np.ndarray:
    """Apply the steps that `fitted` has so far: shift, impute, compress the tails and standardise."""
    if (origin := fitted.get("origin")) is not None:
        if block.dtype == origin.dtype:
            distance = (np.maximum(block, origin) - np.minimum(block, origin)).view(f"u{block.itemsize}")
            block = np.where(block < origin, -1.0, 1.0) * distance
        else:
            block = block - origin.astype(np.float64)
    block = block.astype(np.float64)
    if "fill" in fitted and not (finite := np.isfinite(block)).all():
        block = np.where(finite, block, fitted["fill"])
    block = compress_tails(block, fitted)
    if "deviation" in fitted:
        block = ((block - fitted["middle"]) / fitted["reach"] - fitted["mean"]) / fitted["deviation"]
        block = block.clip(-FARTHEST, FARTHEST, out=block)
    return block


def _fit(
    values: np.ndarray, summary: ColumnSummary, extraction: Extraction, is_table: bool
) -> dict[str, Any]:
    if np.isnan(summary.low).all():
        raise Invalid(f"{extraction.title} has no finite numbers: every value is missing or infinite.")
    options, columns = extraction.options, values.shape[1]
    low, high = np.nan_to_num(summary.low), np.nan_to_num(summary.high)
    sample = take_rows(values, sample_rows(*values.shape))
    fitted: Fitted = {}
    # Past 2⁵³ even float64 merges integers, so they are moved to the origin while still exact.
    if values.dtype.kind in "iu" and options.metric == "euclidean" and max(high.max(), -low.min()) > 2**53:
        fitted["origin"] = np.min([block.min(axis=0) for block in blocks(values, columns)], axis=0)
        low, high = np.zeros(columns), np.maximum(high - low, _transform(sample, fitted).max(axis=0))
    fitted["fill"] = _medians(_transform(sample, fitted), low)
    sample = _transform(sample, fitted)
    if is_table:
        fitted |= fit_tails(sample, low, high, options)
        sample, low, high = (compress_tails(part, fitted) for part in (sample, low, high))
    scale = options.scale
    if scale is None:
        scale = "tail_columns" in fitted or not (
            options.image_shape or options.metric == "cosine" or share_a_unit(sample)
        )
    if scale:
        parts = (_transform(block, fitted) for block in blocks(values, columns))
        return {**fitted, **_standardisation(parts, low, high), "dtype": "float32"}
    return {**fitted, "dtype": "float32" if _float32_keeps_differences(sample, low, high) else "float64"}


def _medians(sample: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    finite = np.isfinite(sample)
    counts = finite.sum(axis=0)
    ordered = np.sort(np.where(finite, sample, np.inf), axis=0)
    return np.where(counts > 0, ordered[(counts - 1) // 2, np.arange(len(counts))], fallback)


def _standardisation(parts: Iterable[np.ndarray], low: np.ndarray, high: np.ndarray) -> Fitted:
    # Working within [-1, 1] keeps squares from overflowing and offsets from cancelling the variance.
    middle, reach = low / 2 + high / 2, high / 2 - low / 2
    reach[reach == 0] = 1
    count, total, squares = 0, np.zeros(len(low)), np.zeros(len(low))
    for part in parts:
        unit = (part - middle) / reach
        count += len(unit)
        total += unit.sum(axis=0)
        squares += np.einsum("ij,ij->j", unit, unit)
    mean = total / count
    deviation = np.sqrt(np.maximum(squares / count - mean**2, 0))
    deviation[deviation == 0] = 1
    return {"middle": middle, "reach": reach, "mean": mean, "deviation": deviation}


def _float32_keeps_differences(sample: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
    magnitude = np.maximum(np.abs(low), np.abs(high))
    if magnitude.max() > 0 and not FLOAT32_MAGNITUDES[0] < magnitude.max() < FLOAT32_MAGNITUDES[1]:
        return False
    single = sample.astype(np.float32)
    rounded = (single != sample).any(axis=0) | (magnitude > 2**24)
    if (rounded & (high > low) & (magnitude > FLOAT32_OFFSET * (high - low))).any():
        return False
    # Tight groups far apart pass the test of range, but rounding merges their members.
    return bool((_distinct(single) >= 0.95 * _distinct(sample)).all())


def _distinct(matrix: np.ndarray) -> np.ndarray:
    return 1 + (np.diff(np.sort(matrix, axis=0), axis=0) != 0).sum(axis=0)


def _warn_of_gaps(gaps: np.ndarray, names: Sequence[str], extraction: Extraction) -> None:
    if gaps.any():
        positions = np.flatnonzero(gaps).tolist()
        where = listing([quote(names[j]) for j in positions]) if names else counted(len(positions), "column")
        extraction.warn(
            f"The data has {counted(int(gaps.sum()), 'missing or infinite value')}, in {where}. "
            "The column's median stands in when rows are compared; your own values are unchanged."
        )
