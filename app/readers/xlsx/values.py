"""A spreadsheet's values as text, each with its Arrow type."""

import datetime as dt

Cell = tuple[str, str]


def spell(value: object, digits: int = 0) -> Cell:
    """Numbers keep every digit that the file holds, so a format's rounding loses nothing."""
    if isinstance(value, str):
        return value, "string"
    if isinstance(value, bool):
        return str(value).upper(), "bool"
    if isinstance(value, int | float):
        if not (float(value).is_integer() and abs(value) <= 2**53):
            return repr(value), "double"
        plain = str(int(value))
        shown = plain.zfill(digits + (value < 0))
        return shown, "int64" if shown == plain else "string"
    if isinstance(value, dt.datetime):
        return value.isoformat(" "), "timestamp[us]"
    if isinstance(value, dt.date):
        return value.isoformat(), "date32[day]"
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"-{clock}" if value < dt.timedelta() else clock, "string"
    return str(value), "string"
