"""Has a table loaded by one of `loaders.py` under a cap, and says why if that fails."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from app.errors import Invalid, Refusal, TooLarge, Unreadable
from app.readers.capped import CappedParser, Stopped
from app.readers.reading import Reading

SECONDS, SECONDS_PER_BYTE = 120.0, 1e-5


@contextmanager
def loaded(
    load: Callable[..., Iterator[Any]], format_name: str, reading: Reading, **arguments: Any
) -> Iterator[tuple[dict[str, Any], Iterator[Any]]]:
    """What the loader says of the table, and its rows."""
    seconds = SECONDS + SECONDS_PER_BYTE * reading.path.stat().st_size
    with closing(CappedParser(load, reading.limits.max_loaded_bytes, reading.scratch)) as parser:
        try:
            lines = parser.run(seconds, **arguments)
            table = next(lines)
            reading.check_size(table["rows"], table["columns"], 8)
            yield table, lines
        except Stopped as stop:
            raise _refusal(stop, seconds, format_name, reading) from None


def _refusal(stop: Stopped, seconds: float, format_name: str, reading: Reading) -> Refusal:
    if stop.cause == "large":
        return TooLarge(
            f"{reading.title} is over the limit of {reading.limits.max_loaded_bytes:,} bytes once loaded, or "
            "it is damaged. Save it as CSV, or raise LAND_MAX_LOADED_BYTES."
        )
    if stop.cause == "slow":
        return TooLarge(f"{reading.title} could not be loaded in {seconds:,.0f} seconds. Save it as CSV.")
    if "Cell limit exceeded" in stop.error:
        return TooLarge(f"{reading.title} has a sheet that spans too many cells to load. Save it as CSV.")
    if "PasswordError" in stop.error:
        return Unreadable(f"{reading.title} is locked with a password. Save it again without one.")
    is_undecoded = any(word in stop.error for word in ("encod", "Unicode", "character"))
    if is_undecoded and format_name in ("SPSS", "Stata"):
        return Invalid(f"{reading.title} has texts that cannot be decoded. Set the option “encoding”.")
    return reading.damaged(format_name)
