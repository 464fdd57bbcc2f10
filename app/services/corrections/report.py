"""What an import changes, and what it leaves out."""

from dataclasses import dataclass, field

MOST_LISTED = 200


@dataclass
class Correction:
    row: int
    id: str
    before: str | None
    was_answered: bool
    after: str


@dataclass
class Stray:
    line: int  # among the file's rows of data, from 1
    id: str
    reason: str


@dataclass
class ImportReport:
    rows: int
    id_column: str
    label_column: str
    columns: list[str]
    warnings: list[str]
    changed: int = 0
    unmatched: int = 0
    changes: list[Correction] = field(default_factory=list)
    unmatched_rows: list[Stray] = field(default_factory=list)
    new_classes: list[str] = field(default_factory=list)
    action_id: int | None = None

    def leave_out(self, line: int, id: str, reason: str) -> None:
        self.unmatched += 1
        if len(self.unmatched_rows) < MOST_LISTED:
            self.unmatched_rows.append(Stray(line + 1, id[:200], reason))

    def note(self, count: int, what: str, advice: str) -> None:
        if count:
            self.warnings.append(f"{what}: {count:,}. {advice}")
