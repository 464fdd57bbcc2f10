"""Finds sentinels, which are numbers such as -9999 that stand for "not measured"."""

import re
from collections.abc import Sequence

import numpy as np

from app.features.extraction import Extraction, fit_optional
from app.features.matrix import blocks, write_matrix
from app.features.numeric.distributions import MANY_COLUMNS
from app.features.numeric.scaling import ColumnSummary
from app.phrases import listing, quote
from app.store.rows import VALUES_FILE
from land_core.numerics.chunks import take_rows

NINES = re.compile(r"-?9{2,}(\.9+)?|-9(\.99+)?|-999\.25")
# Surveys tell "refused" and "not asked" from "missing" with these, so they count only beside nines.
COMPANIONS = re.compile(r"-?(9+[5-8]|8{2,}|7{2,}|6{3,})|-[78]")
TYPE_LIMITS = {-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1}
FILL_VALUES = np.array([1e20, 1e30, 1e35, 9.96921e36, 1e38, 3.4028235e38])  # Of NetCDF, GDAL and the like.
FEWEST_OTHERS = 8
MOST_IN_A_COLUMN = 6


def mask_sentinels(
    summary: ColumnSummary, rows: np.ndarray, names: Sequence[str], extraction: Extraction
) -> ColumnSummary:
    """Turn the sentinels among the stored values into NaN, and return the summary of what is left."""
    path = extraction.folder / VALUES_FILE
    values = np.load(path, mmap_mode="r")
    fitted = fit_optional("markers", extraction, lambda: _fit(take_rows(values, rows), summary, extraction))
    if not fitted:
        return summary
    places, sentinels = fitted["columns"], fitted["markers"]
    met, left = np.zeros(len(places), bool), ColumnSummary.empty(values.shape[1])

    def blanked(block: np.ndarray) -> np.ndarray:
        block = block.copy()
        at, pair = np.nonzero(block[:, places] == sentinels)
        block[at, places[pair]], met[pair] = np.nan, True
        left.add(block)
        return block

    draft = extraction.scratch / "blanked.npy"
    write_matrix(draft, values.shape, values.dtype, map(blanked, blocks(values, values.shape[1])))
    values = None  # Windows replaces no file that is mapped.
    draft.replace(path)
    if met.any() and extraction.options.no_data is None:
        spelt = listing([_as_text(sentinel) for sentinel in np.unique(sentinels[met])])
        extraction.warn(
            f"In {listing([quote(names[at]) for at in np.unique(places[met])])}, {spelt} stood apart from "
            "the other numbers and counted as missing. If that is wrong, set the option “no_data” to “none”."
        )
    return left


def _fit(sample: np.ndarray, summary: ColumnSummary, extraction: Extraction) -> dict[str, list]:
    given = extraction.options.no_data
    if given == "none" or (given is None and extraction.options.image_shape):
        return {}
    if given is not None:
        return {"columns": list(range(sample.shape[1])), "markers": [given] * sample.shape[1]}
    found = [
        (place, sentinel)
        for place, column in enumerate(sample.T)
        for sentinel in _sentinels_in(column, summary.low[place], summary.high[place])
        if not _is_ordinary(sentinel, summary)
    ]
    return (
        {"columns": [at for at, _ in found], "markers": [sentinel for _, sentinel in found]} if found else {}
    )


def _is_ordinary(sentinel: float, summary: ColumnSummary) -> bool:
    """Whether most of many columns reach about this far. A dim pixel's brightest value may well be 99."""
    ends = summary.high if sentinel > 0 else summary.low
    passing = [
        abs(end) > 0.8 * abs(sentinel) and end * sentinel > 0 and not _is_sentinel(end) for end in ends
    ]
    return len(ends) >= MANY_COLUMNS and 2 * sum(passing) > len(ends)


def _sentinels_in(column: np.ndarray, low: float, high: float) -> list[float]:
    """The sentinels in a sample of a column, whose extremes over all rows are `low` and `high`."""
    if not (_is_sentinel(low) or _is_sentinel(high)):
        return []
    column = column[np.isfinite(column)]
    values = np.unique([*column, low, high])
    below, above = _run(values, -1), _run(values[::-1], 1)
    found: list[float] = []
    for run, opposite in ((below, above), (above, below)):
        # The innermost of a run may be a true value, as is an age of 99 beside 999.
        for length in range(len(run), 0, -1):
            rest = column[~np.isin(column, [*run[:length], *opposite])]
            if _stands_apart(run[length - 1], int(np.isin(column, run[:length]).sum()), rest):
                found += run[:length]
                break
    return found


def _run(values: np.ndarray, sign: int) -> list[float]:
    """The outermost of the sorted values, for as long as they look like sentinels."""
    run: list[float] = []
    for value in values[:MOST_IN_A_COLUMN].tolist():
        if value * sign <= 0 or not (_is_sentinel(value) or (run and COMPANIONS.fullmatch(_as_text(value)))):
            break
        run.append(value)
    return run


def _stands_apart(sentinel: float, count: int, rest: np.ndarray) -> bool:
    """Whether a value that occurs `count` times lies far enough from the `rest` to be no measurement."""
    distinct = np.unique(rest)
    if len(rest) < FEWEST_OTHERS or len(distinct) < 2:
        return False
    span = np.ptp(distinct)
    if sentinel < 0:
        gap = distinct[0] - sentinel
        if sentinel > -10:
            return bool(distinct[0] >= 0 and count > 1)
        return bool(distinct[0] >= 0 or gap > (span / 2 if count > 1 else span))
    gap = sentinel - distinct[-1]
    if np.mean([_as_text(value).endswith("9") for value in distinct[-50:]]) > 0.6:  # Prices often end in 9.
        return False
    # Above a long tail, nines more often mean "this much or more".
    long_tail = len(distinct) > 12 and span > 4 * (np.quantile(rest, 0.9) - distinct[0])
    return bool(gap > span * (10 if long_tail else 1 if count > 1 and sentinel > 100 else 3))


def _is_sentinel(value: float) -> bool:
    if abs(value) > 1e19:
        return bool(np.isclose(abs(value), FILL_VALUES, rtol=1e-3).any())
    return value in TYPE_LIMITS or bool(NINES.fullmatch(_as_text(value)))


def _as_text(value: float) -> str:
    return f"{value:.12g}"
