"""What one audit says of the accuracy, and whether that still stands."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from app.phrases import counted, listing, quote
from app.session.audit import AuditProgress, SampledRow, late_tags, tally_of
from app.session.ledger import Ledger
from app.session.state import State
from app.store.db.audit_columns import FrozenLabels
from app.store.db.models import AuditRecord
from land_core.trust.audit import Estimate, Tally
from land_core.trust.estimates import Rate
from land_core.trust.proof import estimate_from
from land_core.trust.tags import micro_f1

FEW_ROWS = 5  # so few rows of a class, all right, still allow a precision below a half
Standing = Literal["holds", "amended", "withdrawn"]


@dataclass(frozen=True)
class Claim:
    """What goes with every figure that rests on an audit. Its texts are whole sentences."""

    standing: Standing
    reasons: tuple[str, ...]  # why it was amended or is withdrawn
    covers: str
    assumes: tuple[str, ...]


def who_answered(state: State) -> str:
    ledger = state.ledger
    if not ledger.by_reference:
        return "people"
    by_hand = any(ledger.seen(row) and row not in ledger.by_reference for row in ledger.answers)
    return "people and the reference" if by_hand else "the reference"


def study_area_note(state: State) -> str:
    """A sentence to follow what a figure covers, with a space before it. Empty without a study area."""
    outside = len(state.ledger.outside)
    return f" It leaves out the {counted(outside, 'pixel')} outside the study area." if outside else ""


def taken_as_true(state: State) -> tuple[str, ...]:
    """What every claim assumes."""
    truth = "People’s answers are taken as the truth."
    newest = max((known.since or 0 for known in state.classes.values()), default=0)
    if newest and (early := sum(entry.action_id <= newest for entry in state.ledger.answers.values())):
        truth += f" That includes {early:,} from before the newest tag was added."
    if not (count := len(state.ledger.by_reference)):
        return (truth,)
    return truth, f"They include {count:,} that no person gave here, which were read from the reference."


@dataclass(frozen=True)
class Score:
    answered: int
    correct: int
    skipped: int
    estimate: Estimate | None


class Before(NamedTuple):
    """The rows that had an answer at an audit's start, by its source."""

    people: int
    machine: int
    imported: int


class AuditReport:
    """`answered`, `correct`, `skipped` and `estimate` are as when it ended. All else is as of `state`."""

    def __init__(self, state: State, record: AuditRecord) -> None:
        self.state, self.record = state, record
        self.progress = AuditProgress(record, state.ledger)
        self.number, self.created_at = record.number, record.created_at
        self.answers_before, self.population = record.answers_before, record.population
        design, manifest = self.progress.design, state.prepared.rows.manifest
        self.proof, self.per_class, self.extra = design.proof, design.per_class, design.extra
        self.by, self.per_group = design.by, design.per_group
        # A proving audit draws more rows than it is likely to ask.
        self.size = self.proof.endings[-1].rows if self.proof and record.ended_by else len(record.rows)
        self.rows_covered = design.rows or manifest.first_rows
        self.rows_added_since = max(0, manifest.rows - self.rows_covered)
        self.covers_imports = bool(design.imports_until)
        self._counts = counts = record.counts or self.progress.counts
        self.answered, self.skipped = counts["answered"], counts["skipped"]
        self.not_blind = counts["not_blind"]
        self.has_ended = record.counts is not None
        # Scores are withheld while the audit is open: stopping on a good run would bias them.
        self.correct = counts["correct"] if self.has_ended else None

    @property
    def status(self) -> Literal["open", "complete", "stopped"]:
        if not self.has_ended:
            return "open"
        if self.proof:
            return "complete" if self.proof.endings[-1].proven else "stopped"
        return "complete" if self.answered + self.skipped == self.size else "stopped"

    @property
    def at_end(self) -> Score:
        """Of the uniform sample, like every score."""
        prefix = "random_" if self.extra else ""
        counts = (self._counts[prefix + name] for name in ("answered", "correct", "skipped"))
        return self._score(Tally(self.population, *counts), lambda each: each.blind)

    def _score(self, tally: Tally, answer: Callable[[SampledRow], int | None]) -> Score:
        """The counts alone give the estimate, unless the rows were drawn with unequal chances."""
        estimate = tally.estimate()
        if estimate and self.proof:
            rows = self.progress.table
            skipped = np.array([answer(each) is None for each in rows], bool)
            wrong = np.array([answer(each) not in (None, each.label) for each in rows], bool)
            estimate = estimate_from(self.progress.draws, wrong, skipped)
        return Score(tally.answered, tally.correct, tally.skipped, estimate)

    @property
    def estimate(self) -> Estimate | None:
        return self.at_end.estimate if self.has_ended else None

    @property
    def stands(self) -> bool:
        return self.claim is not None and self.claim.standing != "withdrawn"

    @cached_property
    def blind(self) -> Score | None:
        """The figure to quote. A changed answer can lower it, and cannot raise it."""
        if not self.stands:
            return None
        return self._score(self.progress.tally(self.progress.uniform), lambda each: each.answer)

    @cached_property
    def micro_f1(self) -> Rate | None:
        """Of the tags, by the answers that count. A proving audit bounds it instead."""
        if not (self.state.multilabel and self.stands) or self.proof:
            return None
        classes = self.state.classes
        rows = ((classes.tags_of(e.label), e.wrong_tags(classes)) for e in self.progress.uniform)
        pairs = [(label, label ^ wrong) for label, wrong in rows if wrong is not None]
        return micro_f1([label for label, _ in pairs], [answer for _, answer in pairs])

    @property
    def late_tags(self) -> list[int]:
        return late_tags(self.frozen, self.state.classes) if self.frozen else []

    @cached_property
    def mended(self) -> Score | None:
        """By today's answers alone, if those that are not blind would give another figure."""
        rows = self.progress.uniform
        if not self.stands or all(each.present in (None, each.answer) for each in rows):
            return None
        today = tally_of(self.population, ((each.label, each.present) for each in rows))
        return self._score(today, lambda each: each.present)

    @property
    def as_found(self) -> Tally:
        """Of all sampled rows, by their blind answers."""
        return tally_of(self.population, ((each.label, each.blind) for each in self.progress.table))

    @property
    def topped_up(self) -> Tally:
        """Of the rows that were added for small classes or groups."""
        return self.progress.tally(self.progress.table[self.size - self.extra :])

    @cached_property
    def altered(self) -> list[SampledRow]:
        """The sampled rows whose answer is not the one that they had when the score was shown."""
        return [each for each in self.progress.table if each.present != each.blind]

    @property
    def changed(self) -> int:
        return len(self.altered)

    @cached_property
    def misses(self) -> list[SampledRow]:
        return [each for each in self.progress.table if each.answer not in (None, each.label)]

    @property
    def unjudged(self) -> list[str]:
        """The classes that are the label of too few sampled rows."""
        rows = self.progress.uniform if self.per_group else self.progress.table
        tags_of = self.state.classes.tags_of
        sampled = Counter(at for each in rows if each.answer is not None for at in tags_of(each.label))
        return [known.name for known in self.state.classes.values() if sampled[known.id] < FEW_ROWS]

    @cached_property
    def frozen(self) -> FrozenLabels | None:
        return None if self.record.frozen is None else FrozenLabels.model_validate(self.record.frozen)

    @cached_property
    def log_at_start(self) -> Ledger:
        lines = self.state.ledger.entries.items()
        return Ledger({key: line for key, line in lines if line.created_at <= self.created_at})

    @cached_property
    def before(self) -> Before:
        unseen = self.progress.design.unseen
        machine, imported = unseen or (len(self.log_at_start.by_machine), len(self.log_at_start.imported))
        return Before(self.answers_before - machine - imported, machine, imported)

    @property
    def judged(self) -> dict[str, int]:
        """The labels that the sample was drawn from, by their source."""
        machine, imported = self.before.machine, self.before.imported * self.covers_imports
        counts = {
            "propagated": self.population - machine - imported,
            "machine": machine,
            "imported": imported,
        }
        return {source: count for source, count in counts.items() if count > 0}

    @property
    def labels_judged(self) -> str:
        """Such as "propagated and imported labels"."""
        return listing([source.replace("machine", "machine-made") for source in self.judged]) + " labels"

    @cached_property
    def claim(self) -> Claim | None:
        """None for an audit that has never had a score."""
        progress = self.progress
        if progress.scored_by is None or all(each.blind is None for each in progress.table):
            return None
        withdrawal = self._withdrawal()
        reasons = (withdrawal,) if withdrawal else self._amendments()
        standing: Standing = "withdrawn" if withdrawal else "amended" if reasons else "holds"
        return Claim(standing, reasons, self._covers(), self._assumes())

    def _withdrawal(self) -> str | None:
        if self.state.ledger.masked_since(self.progress.design.version):
            return "The audit drew from pixels that are now outside the study area."
        if not self.progress.has_answers:
            return "All of the audit’s answers have been taken back, or their rows marked as junk."
        if not self.has_ended:
            opener = "The plan or an undo" if self.proof else "An undo"
            return f"{opener} has opened the audit again. Its claims return when it ends."
        if names := self._parted():
            return f"The merge of {listing(names)} was taken back after the audit began, which relied on it."
        return None

    def _parted(self) -> list[str]:
        named = self.state.classes | self.state.merged
        parted = self.progress.parted(self.frozen) if self.frozen else []
        return [quote(named[part].name) for part in parted]

    def _amendments(self) -> tuple[str, ...]:
        lost = sum(each.present is None for each in self.altered)
        late = sum(each.blind is None for each in self.altered)
        reasons = []
        if changed := self.changed - lost - late:
            reasons.append(
                f"{counted(changed, 'answer')} changed after the score was shown. "
                "A label counts as right only if both the blind and the present answer agree with it."
            )
        if lost:
            reasons.append(
                f"{counted(lost, 'answer was', 'answers were')} taken back. "
                "A hit then counts as skipped, and a miss stays a miss."
            )
        if late:
            reasons.append(f"{counted(late, 'skipped row')} got an answer too late to count as blind.")
        aside = self.state.ledger.aside
        if junk := sum(each.blind is not None and each.row in aside for each in self.progress.table):
            reasons.append(
                f"{counted(junk, 'sampled row was', 'sampled rows were')} marked as junk since. "
                "The blind answers still count."
            )
        if merges := self._merges():
            reasons.append(f"After the audit began, {listing(merges)}. Every figure applies that.")
        if not reasons and self.progress.tally(self.progress.table).correct != self.correct:
            reasons.append("The classes or the answers have changed since the audit ended.")
        return tuple(reasons)

    def _merges(self) -> list[str]:
        merged = self.state.merged
        since = (
            merged.keys() - self.frozen.merged_ids if self.frozen else merged.keys() & self.record.class_ids
        )
        return [
            f"{quote(merged[each].name)} was merged into {quote(self.state.class_now(each).name)}"
            for each in sorted(since)
        ]

    def _covers(self) -> str:
        covers = (
            f"It covers the {self.population:,} {self.labels_judged} as they were when audit {self.number} "
            f"began, after {counted(self.before.people, 'answer')} by people."
        )
        if not self.covers_imports and self.before.imported:
            covers += f" It does not cover the {counted(self.before.imported, 'imported label')}."
        if self.rows_added_since:
            covers += f" It does not cover the {counted(self.rows_added_since, 'row')} added since."
        if duplicates := len(self.state.duplicates):
            covers += (
                f" It counts rows and not papers, so it takes in the {counted(duplicates, 'duplicate')}."
            )
        return covers + study_area_note(self.state)

    def _assumes(self) -> tuple[str, ...]:
        assumes = [*taken_as_true(self.state)]
        if self.not_blind:
            seen = counted(self.not_blind, "answer")
            assumes.append(
                f"{seen} may have been given with the label in sight, and must not have been swayed."
            )
        if self.status == "stopped" and not self.proof:
            assumes.append("Ending the audit early must not have depended on how well it was going.")
        return tuple(assumes)
