"""Turns the progress bars of a download into reports."""

from collections.abc import Callable
from typing import Any, Self

Report = Callable[[str, float], None]


def within(report: Report, start: float, end: float) -> Report:
    return lambda stage, done: report(stage, start + (end - start) * done)


def bar_class(name: str, before: int, total: int, report: Report) -> Any:
    """What `huggingface_hub` takes for tqdm, for one file that follows `before` of `total` bytes."""

    class Bar:
        written = received = 0.0
        percent = -1

        def __init__(self, **settings: Any) -> None:
            self._tell()

        def __enter__(self) -> Self:
            return self

        def __exit__(self, *error: object) -> None:
            pass

        def update(self, count: float) -> None:
            self.written += count
            self._tell()

        def update_transfer(self, count: float) -> None:
            """Xet writes in large pieces, long after their bytes have come."""
            self.received += count
            self._tell()

        def set_postfix_str(self, *words: Any, **how: Any) -> None:
            pass

        set_transfer_postfix_str = set_postfix_str

        def _tell(self) -> None:
            done = min(before + max(self.written, self.received), total)
            if total and (percent := int(100 * done / total)) > self.percent:
                self.percent = percent
                report(f"Downloading {name}: {done / 1e6:,.0f} of {total / 1e6:,.0f} MB", done / total)

    return Bar
