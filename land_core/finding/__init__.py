"""Finding every member of one class: which row to read next, and when to stop."""

from land_core.finding.finder import Finder
from land_core.finding.stopping import Recall

__all__ = ["Finder", "Recall"]
