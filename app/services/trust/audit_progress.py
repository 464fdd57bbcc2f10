"""How far the answer log has brought an audit."""

from dataclasses import dataclass
from functools import cached_property

from app.services.state.ledger import Ledger
from app.store.db.audit_columns import Design
from app.store.db.models import AuditRecord, Kind
from land_core import Audit
from land_core.trust.audit import Tally


def design_of(record: AuditRecord) -> Design:
    return Design.model_validate(record.design or {})


@dataclass(frozen=True)
class AuditProgress:
    record: AuditRecord
    ledger: Ledger

    @cached_property
    def pending(self) -> list[int]:
        """The sampled rows with neither answer nor skip, in the order of asking."""
        return [row for row in self.record.rows if not self.ledger.settled(row)]

    @cached_property
    def tally(self) -> Tally:
        return self._tally_of(len(self.record.rows))

    def _tally_of(self, size: int) -> Tally:
        """Of the first `size` rows."""
        record, entries = self.record, self.ledger.answers
        answers = {row: entries[row].class_id for row in record.rows if row in entries}
        # Annotators work side by side, so a row may still be open when later ones have their answers.
        served = (n for n, row in enumerate(record.rows, 1) if row in answers and self._blind(row))
        audit = Audit(record.population, tuple(record.rows[:size]), tuple(record.class_ids[:size]))
        return audit.tally(answers, self.ledger.skips, max(served, default=0))

    @property
    def counted(self) -> list[int]:
        return self.record.rows[: self.tally.answered + self.tally.skipped]

    @property
    def ahead(self) -> list[int]:
        """The sampled rows whose turn has not come."""
        return self.record.rows[len(self.counted) :]

    @property
    def counts(self) -> dict[str, int]:
        """What is stored when the audit ends."""
        tally, design = self.tally, design_of(self.record)
        answered, exposed = (row for row in self.counted if row in self.ledger.answers), set(design.exposed)
        not_blind = sum(row in exposed or not self._blind(row) for row in answered)
        counts = {
            "answered": tally.answered,
            "correct": tally.correct,
            "skipped": tally.skipped,
            "not_blind": not_blind,
        }
        if design.extra:
            uniform = self._tally_of(len(self.record.rows) - design.extra)
            counts |= {
                f"random_{name}": getattr(uniform, name) for name in ("answered", "correct", "skipped")
            }
        return counts

    def _blind(self, row: int) -> bool:
        return row in self.ledger.given and self.ledger.given[row].kind == Kind.AUDIT
