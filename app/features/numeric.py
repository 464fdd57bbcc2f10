"""From stored values to finite features: filling gaps, standardising and choosing the precision."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from app.errors import Invalid
from app.features.matrix import blocks, sample_rows, take_rows, write_matrix
from app.features.units import share_a_unit
from app.readers.source import Reading, counted, listing, quote
from app.rows import FEATURES_FILE, VALUES_FILE

FLOAT32_MAGNITUDES = (1e-15, 1e15)  # Squared distances must fit too.
FLOAT32_OFFSET = 1000  # A column this many times its range from zero keeps four digits of its differences.


@dataclass
class Summary:
    low: np.ndarray  # Each column's least finite value, or NaN if it has none.
    high: np.ndarray
    gaps: np.ndarray  # Each column's count of NaN and infinities.
    fits_float32: bool = True

    @classmethod
    def empty(cls, columns: int) -> "Summary":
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


def summarise(parts: Iterable[np.ndarray], columns: int) -> Summary:
    summary = Summary.empty(columns)
    for part in parts:
        summary.add(part)
    return summary


def write_features(summary: Summary, reading: Reading, names: Sequence[str] = ()) -> None:
    """Write the features beside the stored values, unless the two are equal."""
    if np.isnan(summary.low).all():
        raise Invalid(f"{reading.title} has no finite numbers: every value is missing or infinite.")
    reading.report("Preparing the features", 0.8)
    options = reading.options
    values = np.load(reading.folder / VALUES_FILE, mmap_mode="r")
    columns = values.shape[1]
    low, high = np.nan_to_num(summary.low), np.nan_to_num(summary.high)
    sample = take_rows(values, sample_rows(*values.shape))
    # Past 2⁵³ even float64 merges integers, so they are moved to the origin while still exact.
    origin = None
    if values.dtype.kind in "iu" and options.metric == "euclidean" and max(high.max(), -low.min()) > 2**53:
        origin = np.min([block.min(axis=0) for block in blocks(values, columns)], axis=0)
        sample = (sample - origin).view(f"u{values.itemsize}")
        low, high = np.zeros(columns), np.maximum(high - low, sample.max(axis=0))
    fill = _medians(sample.astype(np.float64), low) if summary.gaps.any() else None

    def filled(block: np.ndarray) -> np.ndarray:
        block = block.astype(np.float64)
        return block if fill is None else np.where(np.isfinite(block), block, fill)

    def parts() -> Iterable[np.ndarray]:
        for block in blocks(values, columns):
            yield filled(block if origin is None else (block - origin).view(f"u{values.itemsize}"))

    sample = filled(sample)
    _warn_of_gaps(summary.gaps, names, reading)
    if options.scale is None:
        pictures_or_angles = options.image_shape or options.metric == "cosine"
        options.scale = not pictures_or_angles and not share_a_unit(sample)
    path, single = reading.folder / FEATURES_FILE, np.dtype(np.float32)
    if options.scale:
        write_matrix(path, values.shape, single, _standardised(parts, low, high))
        return
    dtype = single if _float32_keeps_differences(sample, low, high) else np.dtype(np.float64)
    if dtype != values.dtype or fill is not None:
        write_matrix(path, values.shape, dtype, parts())


def _medians(sample: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    finite = np.isfinite(sample)
    counts = finite.sum(axis=0)
    ordered = np.sort(np.where(finite, sample, np.inf), axis=0)
    return np.where(counts > 0, ordered[(counts - 1) // 2, np.arange(len(counts))], fallback)


def _standardised(
    parts: Callable[[], Iterable[np.ndarray]], low: np.ndarray, high: np.ndarray
) -> Iterable[np.ndarray]:
    # Working within [-1, 1] keeps squares from overflowing and offsets from cancelling the variance.
    middle, reach = low / 2 + high / 2, high / 2 - low / 2
    reach[reach == 0] = 1
    count, total, squares = 0, np.zeros(len(low)), np.zeros(len(low))
    for part in parts():
        unit = (part - middle) / reach
        count += len(unit)
        total += unit.sum(axis=0)
        squares += np.einsum("ij,ij->j", unit, unit)
    mean = total / count
    deviation = np.sqrt(np.maximum(squares / count - mean**2, 0))
    deviation[deviation == 0] = 1
    for part in parts():
        yield ((part - middle) / reach - mean) / deviation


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


def _warn_of_gaps(gaps: np.ndarray, names: Sequence[str], reading: Reading) -> None:
    if gaps.any():
        positions = np.flatnonzero(gaps).tolist()
        where = listing([quote(names[j]) for j in positions]) if names else counted(len(positions), "column")
        reading.warn(
            f"The data has {counted(int(gaps.sum()), 'missing or infinite value')}, in {where}. "
            "The column's median stands in when rows are compared; your own values are unchanged."
        )
