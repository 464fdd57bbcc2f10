"""Which step of the plan pays best now, and a forecast of the work that is left."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from app.phrases import counted, exact_percentage
from app.services.labelling.sessions import shown_target
from app.services.trust.advice import group_awaits
from app.services.trust.audits import expected_errors, provable
from app.services.trust.certifying import LOWER_TARGETS
from app.session.audit import AuditProgress, design_of
from app.session.labels import Labels
from app.session.open_session import OpenSession
from app.session.proof import Proof, Scope
from app.session.state import State
from land_core.labelling.screenfuls import FIRST_ANSWERS, GLANCE, questions_pay_better, unseen_rows
from land_core.model.checkpoint import latest_checkpoint
from land_core.numerics.arrays import Flags, Floats
from land_core.trust import planning, tags
from land_core.trust.findings import propagated
from land_core.trust.forecast import fewest_rows, grid_effort
from land_core.trust.proof import TILT, AuditForecast

ONE_CLASS_ANSWERS = 200  # after so many of one class, the audit may judge whether there is no other
# A lower target is offered if this one takes such a share of the effort of checking every row, and that one
# at most half as much, with so many answers saved.
NEARLY_ALL, LEAST_SAVING = 0.75, 100
NEW_GROUP = "Some added rows are unlike the others, and have no answer yet."

Step = Literal["answer", "check", "audit", "done"]
Obstacle = Literal["budget", "skipped", "disputed", "junk", "sample"]


def _until_checkpoint(state: State) -> list[tuple[int, int]]:
    return [*state.training_labels.items()][: latest_checkpoint(len(state.training_labels))]


def _small_classes_gain(opened: OpenSession, state: State) -> bool:
    """A class is small if the target would allow all of it to be missed."""
    small = 1 - shown_target(state)
    return planning.small_classes_gain(opened.learners.copy(state), _until_checkpoint(state), small)


def _odd_ones(state: State) -> Flags:
    """For each row of the screenfuls so far, whether it was marked as wrong."""
    lines = state.ledger.unpainted
    screenfuls = {line.action_id for line in lines if line.way.glance}
    return np.array([not line.way.glance for line in lines if line.action_id in screenfuls], bool)


@dataclass(frozen=True, eq=False)
class StepChoice:
    """The choice of a step, while no audit is open and the target is not proven."""

    opened: OpenSession
    labels: Labels
    target: float

    improving: ClassVar[Step] = "check"  # the step that removes errors once the first questions are over
    after_failure = "The audit met too many errors. Check more rows, and it will try again."
    before_audit = "Checking doubtful rows by the screenful now removes errors fastest."

    @property
    def state(self) -> State:
        return self.labels.state

    @property
    def attempt(self) -> int:
        """The number of the next one."""
        return len(self.state.attempts) + 1

    def step(self, annotator: str | None) -> tuple[Step, str, Obstacle | None]:
        """The step, a sentence on why, and anything that is in the way."""
        state, target = self.state, exact_percentage(self.target)
        if state.prepared.sample:
            return "answer", "Answer questions while the other rows are made ready.", "sample"
        if annotator is not None and next(state.second_questions(annotator), None) is not None:
            return "answer", "Some rows are waiting for your second opinion.", None
        if not state.budget_spent and (advice := self._why_questions):
            return "answer", advice, None
        if self.resumable:
            return "audit", f"The audit has not yet proven {target}, and can go on.", None
        if self.allowed(self.target) >= 0:
            can_improve = not state.budget_spent and self._has_rows_to_improve
            if can_improve and self._has_just_failed:
                return self.improving, self.after_failure, None
            if can_improve and self._route.glances:
                return self.improving, self.before_audit, None
            is_hopeless = state.budget_spent and self.audit_now is planning.UNLIKELY_AUDIT
            if len(self.chances) and not is_hopeless:
                if state.budget_spent:
                    return "audit", f"The budget is spent. An audit needs none, and may prove {target}.", None
                return "audit", f"The labels look good enough to prove {target} with an audit.", None
        return "answer", *self._obstacle

    @property
    def _has_rows_to_improve(self) -> bool:
        return self._is_unseen(self.labels.unchecked)

    @property
    def _why_questions(self) -> str | None:
        state, prediction = self.state, self.labels.prediction
        if state.ledger.odd:
            return "Say which class each odd one out belongs to."
        if not self._is_unseen(self.labels):
            return None
        met = len(set(state.answers.values()))
        # Paint answers many pixels, but only a few of them teach.
        are_few = len(state.training_labels) < FIRST_ANSWERS or questions_pay_better(prediction)
        if are_few and (met > 1 or len(state.training_labels) < ONE_CLASS_ANSWERS):
            return "Single questions teach most now, and look for classes that have not been met."
        if group_awaits(state):
            return NEW_GROUP
        if not state.attempts and len(state.training_labels) < planning.MOST_QUESTIONS and self._small_gain:
            return (
                "Small classes still gain from single questions. The target alone would let them be missed."
            )
        return None

    @property
    def _small_gain(self) -> bool:
        state = self.state
        model = state.prepared, state.session.strategy, state.suggested.model_key
        key = model, state.session.accuracy_target, _until_checkpoint(state)
        return self.opened.derived(_small_classes_gain, state, key)

    @property
    def _has_just_failed(self) -> bool:
        """Whether the last attempt gave up, with nothing done since."""
        audit, lines = self.state.last_audit, self.state.ledger.entries.values()
        if audit is None or not lines or (proof := design_of(audit).proof) is None:
            return False
        return audit.ended_by == next(reversed(lines)).action_id and proof.endings[-1].proven is None

    @property
    def _obstacle(self) -> tuple[str, Obstacle]:
        ledger = self.state.ledger
        if not self._scope.rows.any():
            return "Every row is junk, so there is nothing to label.", "junk"
        unknown = (len(ledger.skips) + len(ledger.disputed)) * self._scope.most_a_row
        if unknown <= self._scope.allowed(self.target, self._tags):
            return "The budget is spent, and the labels look too uncertain to prove the target.", "budget"
        if len(ledger.disputed) > len(ledger.skips):
            rows = counted(len(ledger.disputed), "disputed row counts", "disputed rows count")
            return f"{rows} as wrong, which is too many for the target. Settle them.", "disputed"
        rows = counted(len(ledger.skips), "skipped row counts", "skipped rows count")
        return (
            f"{rows} as wrong, which is too many for the target. Answer them, or mark them as junk.",
            "skipped",
        )

    def _is_unseen(self, labels: Labels) -> bool:
        """Whether any row is left to ask about, or to show in a screenful."""
        passed = np.fromiter({*self.state.ledger.skips, *self.state.ledger.aside}, np.intp)
        return bool(unseen_rows(self.state.prepared.geometry, labels.prediction, passed).any())

    @cached_property
    def chances(self) -> Floats:
        """That each row which an audit would judge is wrong, in ascending order."""
        chances = np.sort(expected_errors(self.state, provable(self.labels)))
        by_glances = chances * planning.scale_by_glances(chances, _odd_ones(self.state))
        return np.minimum(np.maximum(by_glances, self._by_audit(chances)), 1)

    def _by_audit(self, chances: Floats) -> Floats | float:
        """Screenfuls show only the doubtful rows, so the last audit overrules them if it met more errors."""
        if (record := self.state.last_audit) is None:
            return 0
        audit = AuditProgress(record, self.state.ledger)
        if not (rows := audit.uniform) or (errors := audit.design.expected_errors) is None:
            return 0
        # A proof's weights tell each row's chance, as a multiple of the mean.
        shares = (audit.draws.weights - 1) / TILT if audit.design.proof else audit.draws.weights
        expected = float(shares.sum()) * errors / record.population
        misses = sum(each.answer != each.label for each in rows)
        growth = max(len(self.state.answers) / (record.answers_before + len(rows)), 1)
        return planning.by_audit(chances, len(rows), misses, expected, growth)

    @cached_property
    def _scope(self) -> Scope:
        return Scope(self.state)

    @property
    def open_rows(self) -> int:
        """How many lack a person's undisputed answer."""
        return int(self._scope.open.sum())

    def allowed(self, target: float) -> int:
        """The errors that may stay among the rows of `chances`. Skipped and disputed rows use some up."""
        scope = self._scope
        return scope.allowed(target, self._tags) - (self.open_rows - len(self.chances)) * scope.most_a_row

    @cached_property
    def _tags(self) -> int:
        """How many the rows of `chances` have, where that bears on the errors allowed."""
        return 0

    def _route_to(self, target: float, chances: Floats) -> planning.Route:
        return planning.cheapest_route(chances, max(self.allowed(target), 0), self.attempt)

    @property
    def _effort_by_hand(self) -> float:
        return grid_effort(self.chances)

    @cached_property
    def _route(self) -> planning.Route:
        return self._route_to(self.target, self.chances)

    @property
    def audit_now(self) -> AuditForecast:
        return planning.audit_now(self.chances, self.allowed(self.target), self.attempt)

    @cached_property
    def resumable(self) -> Proof | None:
        """The last audit, if going on with it is the cheapest way to the target."""
        state = self.state
        if not state.attempts or state.attempts[-1].record is not state.last_audit:
            return None
        proof = Proof(state, state.attempts[-1], self.target)
        return proof if proof.can_go_on and proof.rows_left(self.target) <= self._route.effort else None

    @cached_property
    def effort_left(self) -> float:
        if self.resumable:
            return self.resumable.rows_left(self.target)
        if len(set(self.state.answers.values())) < 2 and not len(self.chances):  # nothing is known yet
            return min(GLANCE * self.open_rows, 3 * fewest_rows(self.target))
        done = len(self.state.training_labels) / FIRST_ANSWERS
        if done >= 1 or self.state.budget_spent or self.improving == "answer":
            return self._route.effort
        # The first questions will remove many of the errors that are expected now.
        chances = self.chances * max(done, 0.1) ** planning.LEARNING_EXPONENT
        return self._route_to(self.target, chances).effort

    @property
    def in_reach(self) -> float | None:
        """The highest lower target that takes far less work, if this one takes nearly all there is."""
        effort = self.effort_left
        if len(self.state.answers) < FIRST_ANSWERS or effort < NEARLY_ALL * self._effort_by_hand:
            return None
        for lower in (each for each in (*LOWER_TARGETS, 0.7, 0.6) if each < self.target):
            route = self._route_to(lower, self.chances)
            if route.effort <= min(effort / 2, effort - LEAST_SAVING):
                return lower
        return None


class TagStepChoice(StepChoice):
    """With several labels a row there are no screenfuls, so questions go on until the audit is cheaper."""

    improving = "answer"
    after_failure = "The audit met too many wrong tags. Answer more questions, and it will try again."
    before_audit = "More questions now save more of the audit than they cost."

    @property
    def _has_rows_to_improve(self) -> bool:
        return self._is_unseen(self.labels)

    @property
    def _why_questions(self) -> str | None:
        if not self._has_rows_to_improve:
            return None
        if len(self.state.training_labels) < FIRST_ANSWERS:
            return "Questions teach most now, and look for the rare tags."
        return NEW_GROUP if group_awaits(self.state) else None

    @cached_property
    def chances(self) -> Floats:
        """The wrong tags that each row is expected to have, scaled by those that the last audit met."""
        expected = np.sort(expected_errors(self.state, provable(self.labels)))
        if (record := self.state.last_audit) is None:
            return expected
        audit = AuditProgress(record, self.state.ledger)
        found = [len(own) for e in audit.uniform if (own := e.wrong_tags(self.state.classes)) is not None]
        foreseen = (audit.design.expected_errors or 0) * len(found) / record.population
        growth = max(len(self.state.answers) / max(record.answers_before + len(found), 1), 1)
        return planning.by_audit(expected, len(found), sum(found), foreseen, growth)

    @cached_property
    def _tags(self) -> int:
        judged = np.flatnonzero(propagated(provable(self.labels)))
        return sum(self.labels.counts_among(judged).values())

    def _route_to(self, target: float, chances: Floats) -> planning.Route:
        allowed, answers = self.allowed(target), len(self.state.training_labels)
        return tags.cheapest_tag_route(chances, allowed, self._scope.most_a_row, self.attempt, answers)

    @property
    def _effort_by_hand(self) -> float:
        return len(self.chances)

    @property
    def audit_now(self) -> AuditForecast:
        allowed, most = self.allowed(self.target), self._scope.most_a_row
        audit = tags.forecast_tag_audit(self.chances, allowed, most, self.attempt)
        return audit if np.isfinite(audit.rows) else planning.UNLIKELY_AUDIT


def step_choice(opened: OpenSession, labels: Labels, target: float) -> StepChoice:
    return (TagStepChoice if labels.state.multilabel else StepChoice)(opened, labels, target)
