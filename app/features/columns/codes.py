"""Tells whole numbers that name things, such as phones and postcodes, from those that measure them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.features.columns import names
from app.options.reading import Role

# With fewer rows than these, a measurement could run that way by chance.
ROWS_FOR_A_COUNTER = 8
ROWS_FOR_A_SERIAL = 30
DIGITS_IN_A_NAMED_CODE, DIGITS_IN_ANY_CODE = 4, 9
UNIX_SECONDS = (6e8, 2.2e9)  # 1989 to 2039


def counts_rows(name: str, position: int, cells: pa.Array, numbers: np.ndarray, rows: np.ndarray) -> bool:
    """`numbers` come from the ascending row numbers `rows`."""
    in_step = np.diff(numbers) == np.diff(rows)
    if len(np.unique(numbers)) < len(numbers):
        # The index of joined tables starts again with each.
        named = names.COUNTER_NAME.fullmatch(name) and (name or position == 0)
        return bool(named and len(numbers) >= ROWS_FOR_A_COUNTER and in_step.mean() >= 0.7)
    if names.COUNTER_NAME.fullmatch(name) or _share(cells, r"^\s*0[0-9]+\s*$"):
        return True
    if len(numbers) >= ROWS_FOR_A_COUNTER and in_step.all():
        return True
    # Counters after the rows were shuffled, or filtered.
    shuffled = np.ptp(numbers) <= np.ptp(rows) * 1.01
    filtered = position == 0 and (np.diff(numbers) > 0).all()
    return len(numbers) >= ROWS_FOR_A_SERIAL and bool(shuffled or filtered)


def role_of_code(name: str, cells: pa.Array, numbers: np.ndarray) -> Role | None:
    """None for a measurement. `cells` are those that hold the whole `numbers`."""
    positive = numbers[numbers > 0]
    if len(positive) < 0.8 * len(numbers) or name in names.QUANTITIES:
        return None
    digits = np.floor(np.log10(positive)).astype(int) + 1
    usual = int(np.bincount(digits).argmax())
    one_length = np.mean(digits == usual) >= 0.95
    grouping: Role = "category" if 2 * len(np.unique(numbers)) <= len(numbers) else "id"
    if (name in names.PLACES and usual >= 3) or (name in names.CODES and (one_length or grouping != "id")):
        return grouping
    if _share(cells, r"^\s*[$€£¥₹]|,\d{3}") > 0.5:
        return None
    if usual >= DIGITS_IN_A_NAMED_CODE and name in names.SERIALS:
        return "id"
    if usual >= DIGITS_IN_A_NAMED_CODE and one_length and name in names.NUMBERED:
        return grouping
    if _share(cells, r"^\s*\+\d[\d ]{8,}$") > 0.8:
        return "id"
    # Four digits with a leading zero may be a time of day.
    if _share(cells, r"^\s*0\d{4,}\s*$") >= 0.03:
        return grouping
    is_long = usual >= DIGITS_IN_ANY_CODE and one_length and len(numbers) >= ROWS_FOR_A_SERIAL
    return "id" if is_long and not _measures(positive) else None


def _measures(numbers: np.ndarray) -> bool:
    """Long numbers that are rounded, or lie close together, or are times since 1970."""
    low, middle, high = np.quantile(numbers, [0.02, 0.5, 0.98])
    is_time = any(
        UNIX_SECONDS[0] < low / unit <= high / unit < UNIX_SECONDS[1] for unit in (1, 1e3, 1e6, 1e9)
    )
    return bool(is_time or np.mean(numbers % 100 == 0) > 0.5 or high - low < 1e-6 * middle)


def _share(cells: pa.Array, pattern: str) -> float:
    return pc.mean(pc.match_substring_regex(cells, pattern)).as_py() or 0.0
