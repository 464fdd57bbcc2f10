"""An audit's sample as the answer log has it: which rows are left, and what was said of the others."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from app.session.ledger import Entry, Ledger
from app.session.tags import Classes, Tags
from app.store.db.audit_columns import Design, FrozenLabels
from app.store.db.models import AuditRecord, Kind
from land_core.numerics.arrays import Ints
from land_core.trust.audit import Tally
from land_core.trust.sequential import Draws

DELETED = -1  # stands for the class of an answer that was taken back, and whose class was then deleted
_WITH_CLASS = (Kind.ANSWER, Kind.AUDIT, Kind.IMPORTED, Kind.RULING)


class SampledRow(NamedTuple):
    """Its values are class IDs, and None stands for no answer."""

    row: int
    label: int  # at the audit's start
    blind: int | None  # the answer when the score was first shown
    present: int | None

    @property
    def answer(self) -> int | None:
        """The one that counts. People look again only at the misses, so no later change can make a hit."""
        if self.blind is None or (self.blind != self.label and self.present in (None, self.label)):
            return self.blind
        return self.present

    def wrong_tags(self, classes: Classes) -> Tags | None:
        """Those on which the label differs from either answer. None if the row counts as skipped."""
        if self.blind is None or self.answer is None:
            return None
        label, given = classes.tags_of(self.label), (self.blind, self.present or self.blind)
        return frozenset().union(*(label ^ classes.tags_of(answer) for answer in given))


def labels_now(frozen: FrozenLabels, classes: Classes, ledger: Ledger) -> list[int | None]:
    """The ID that each of the frozen labels has today. It is None for a class that was deleted."""
    if frozen.sets:
        return [classes.id_of(classes.resolved(tags)) for tags in frozen.members]
    return [ledger.successors.get(each, each) for each in frozen.class_ids]


def late_tags(frozen: FrozenLabels, classes: Classes) -> list[int]:
    """Those added since the audit began. Its labels lack them, and its answers may do so by oversight."""
    judged = classes.resolved(frozenset(frozen.class_ids))
    return [tag for tag in classes if tag not in judged] if frozen.sets else []


def design_of(record: AuditRecord) -> Design:
    return Design.model_validate(record.design or {})


def reopened(record: AuditRecord) -> dict[str, Any]:
    """The columns of an audit that goes on after it had ended."""
    design = design_of(record)
    design.scored_by = design.scored_by or record.ended_by
    return {"ended_by": None, "counts": None, "design": design.model_dump()}


def tally_of(population: int, labels_and_answers: Iterable[tuple[int, int | None]]) -> Tally:
    pairs = list(labels_and_answers)
    skipped = sum(answer is None for _, answer in pairs)
    return Tally(population, len(pairs) - skipped, sum(label == answer for label, answer in pairs), skipped)


class Attempt(NamedTuple):
    """A proving audit, with all the labels that it judges."""

    record: AuditRecord
    frozen: FrozenLabels
    codes: Ints  # each row's position in the frozen classes, or -1


@dataclass(frozen=True)
class AuditProgress:
    record: AuditRecord
    log: Ledger  # the whole session's

    @cached_property
    def design(self) -> Design:
        return design_of(self.record)

    @cached_property
    def pending(self) -> list[int]:
        """The sampled rows with neither answer nor skip, in the order of asking."""
        return [row for row in self.record.rows if not self._present.handled(row)]

    @property
    def ahead(self) -> list[int]:
        """The sampled rows whose turn has not come."""
        return self.record.rows[_reached(self.record.rows, self._present) :]

    @property
    def scored_by(self) -> int | None:
        """The action after which the score was first shown."""
        return self.design.scored_by or self.record.ended_by

    @cached_property
    def table(self) -> list[SampledRow]:
        """The rows that count, in the order of asking."""
        rows, now = self.record.rows, self.log.successors
        blind, present = self._blind.class_ids, self._since.class_ids
        proof = self.design.proof
        reached = proof.endings[-1].rows if proof and self.record.ended_by else _reached(rows, self._blind)
        counted = zip(rows[:reached], self.record.class_ids, strict=False)
        return [SampledRow(r, now.get(label) or label, blind.get(r), present.get(r)) for r, label in counted]

    @cached_property
    def draws(self) -> Draws:
        """How the rows of `table` were drawn. Only a proving audit gives them unequal chances."""
        proof, population = self.design.proof, self.record.population
        if proof is None:
            return Draws(np.ones(len(self.uniform)), population, population)
        return Draws(np.array(proof.weights[: len(self.table)], float), proof.total_weight, population)

    @property
    def uniform(self) -> list[SampledRow]:
        """Less the rows that top up small classes or groups."""
        return self.table[: len(self.record.rows) - self.design.extra]

    @property
    def has_answers(self) -> bool:
        """Whether any row that was answered in the audit still has an answer, and is no junk."""
        return any(None not in (e.blind, e.present) and e.row not in self.log.aside for e in self.table)

    @property
    def not_blind(self) -> int:
        exposed = set(self.design.exposed)
        answered = (each.row for each in self.table if each.blind is not None)
        return sum(row in exposed or not _was_asked(row, self._blind) for row in answered)

    def parted(self, frozen: FrozenLabels) -> list[int]:
        """The classes that were merged at its start or end, and no longer are: its answers may hide them."""
        now, endings = self.log.successors, self.design.proof.endings if self.design.proof else []
        # Earlier releases did not note the other class, and then any will do.
        merges = [
            *zip_longest(frozen.merged_ids, frozen.merged_into),
            *(m for e in endings for m in e.merges),
        ]
        return [
            part
            for part, whole in dict.fromkeys(merges)
            if now.get(part, part) is not None
            and (now.get(part, part) != now.get(whole, whole) if whole else part not in now)
        ]

    def tally(self, rows: Sequence[SampledRow]) -> Tally:
        """Of `table`, or a part of it."""
        kept = self.has_answers
        return tally_of(self.record.population, ((e.label, e.answer if kept else None) for e in rows))

    @property
    def counts(self) -> dict[str, int]:
        """What is stored when the audit ends."""
        counts = {"not_blind": self.not_blind}
        parts = {"": self.table, "random_": self.uniform} if self.design.extra else {"": self.table}
        for prefix, rows in parts.items():
            tally = self.tally(rows)
            counts |= {prefix + name: getattr(tally, name) for name in ("answered", "correct", "skipped")}
        return counts

    @cached_property
    def _lines(self) -> list[Entry]:
        sampled = set(self.record.rows)
        return [line for line in self.log.entries.values() if line.row in sampled]

    @cached_property
    def _present(self) -> Ledger:
        return self._read(self._lines)

    @cached_property
    def _scored(self) -> dict[int, int]:
        """By row, the action after which a score first showed how it had fared."""
        rows, proof = self.record.rows, self.design.proof
        if proof is None:
            return dict.fromkeys(rows, self.scored_by) if self.scored_by else {}
        return {row: each.action for each in reversed(proof.endings) for row in rows[: each.rows]}

    def _is_blind(self, line: Entry) -> bool:
        return line.action_id <= self._scored.get(line.row, line.action_id)

    @cached_property
    def _blind(self) -> Ledger:
        return self._read(filter(self._is_blind, self._lines)) if self._scored else self._present

    @cached_property
    def _since(self) -> Ledger:
        """Setting a row aside after the score takes no answer back, or the misses could be dropped."""
        if not self._scored:
            return self._present
        return self._read(line for line in self._lines if self._is_blind(line) or line.kind != Kind.ASIDE)

    def _counts(self, line: Entry) -> bool:
        """A proof hears only what people have said since it began."""
        is_later, source = line.action_id > self.design.imports_until, line.way.source
        if self.design.proof:
            return source == "person" and is_later
        return source == "person" or (source == "file" and is_later)

    def _read(self, lines: Iterable[Entry]) -> Ledger:
        """Junk reads as a skip. The labels under audit, from a machine or an import, are no answers."""
        whole = Ledger({line.id: _with_a_class(line) for line in lines})
        heard = [
            line
            for line in whole.live
            if line.row not in whole.aside
            and line.kind not in (Kind.ASIDE, Kind.RETRACTION)
            and self._counts(line)
        ]
        heard += [line._replace(kind=Kind.SKIP) for line in whole.aside.values()]
        return Ledger({line.id: line for line in heard})


def _with_a_class(line: Entry) -> Entry:
    return line._replace(class_id=DELETED) if line.class_id is None and line.kind in _WITH_CLASS else line


def _was_asked(row: int, ledger: Ledger) -> bool:
    return row in ledger.given and ledger.given[row].kind == Kind.AUDIT


def _reached(rows: list[int], ledger: Ledger) -> int:
    """How many rows count: up to the last that was asked and answered, and on to the first that is open.

    An answer further on does not count, since whoever chose that row did not choose at random. An open row
    before it is one that an annotator held and left, and counts as skipped.
    """
    asked = max((n for n, row in enumerate(rows, 1) if _was_asked(row, ledger)), default=0)
    return next((n for n in range(asked, len(rows)) if not ledger.handled(rows[n])), len(rows))
