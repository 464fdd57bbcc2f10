"""An audit's figures, as the results page and the report both show them."""

from collections import Counter
from dataclasses import dataclass
from math import ceil, floor

from app.services.trust import certifying, results
from app.services.trust.audited import Audited
from app.services.trust.audits import AuditReport

MATRIX_CLASSES = 12  # with more, the confusions are listed instead
AREA_UNITS = ((1e7, 1e6, "km²"), (1e5, 1e4, "ha"), (0, 1, "m²"))  # from which area, its size, and its sign


def percent(share: float) -> str:
    """Never 0% of something, nor 100% of less than all."""
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{100 * share:.1f}%"


def percent_range(ends: tuple[float, float]) -> str:
    """Rounded outwards, so that the interval shown holds the exact one."""
    low, high = floor(round(1000 * ends[0], 6)), ceil(round(1000 * ends[1], 6))
    return f"{low / 10:.1f} to {high / 10:.1f}%"


@dataclass(frozen=True)
class Figures:
    audit: AuditReport
    shares: results.Shares
    quality: results.Qualities
    certified: certifying.Certified

    percent = staticmethod(percent)
    range = staticmethod(percent_range)

    @classmethod
    def of(cls, audited: Audited, audit: AuditReport, accuracy: float) -> "Figures":
        certified = certifying.certified(audited, accuracy)
        return cls(audit, results.shares(audited), results.qualities(audited), certified)

    @property
    def target(self) -> str:
        return f"{100 * self.certified.accuracy:g}%"

    @property
    def area_unit(self) -> tuple[float, str]:
        whole = (self.shares.pixel_area or 0) * self.shares.rows
        return next((size, sign) for least, size, sign in AREA_UNITS if whole >= least)

    @property
    def matrix(self) -> tuple[list[str], Counter[tuple[str, str]]] | None:
        """The classes that the sample met, and its rows by label and answer. None if they are too many."""
        cells = Counter({(cell.label, cell.answer): cell.sampled for cell in self.quality.confusion})
        met = [name for pair in cells for name in pair]
        names = [*dict.fromkeys([*(c.name for c in self.quality.classes if c.labelled or c.members), *met])]
        return (names, cells) if len(names) <= MATRIX_CLASSES else None
