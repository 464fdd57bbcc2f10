"""A labelling session as of one version."""

from dataclasses import dataclass
from functools import cached_property

from app.db.models import Dataset, Kind, LabelClass, LabellingSession
from app.services.ledger import Ledger
from app.services.prepared import Prepared


@dataclass(frozen=True, eq=False)
class State:
    session: LabellingSession
    dataset: Dataset
    prepared: Prepared
    classes: dict[int, LabelClass]  # by ID, in order of position
    ledger: Ledger

    @cached_property
    def answers(self) -> dict[int, int]:
        """Row to class ID, oldest answer first."""
        return {
            row: entry.class_id for row, entry in self.ledger.answers.items() if entry.class_id is not None
        }

    @property
    def budget_spent(self) -> bool:
        budget = self.session.budget
        return (
            budget is not None and sum(e.kind == Kind.ANSWER for e in self.ledger.answers.values()) >= budget
        )
