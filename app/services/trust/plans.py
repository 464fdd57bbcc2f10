"""The plan: what pays best now on the way to a proven target, and how much work is left."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from app.errors import Conflict
from app.phrases import counted
from app.services.labelling.sessions import DEFAULT_ACCURACY, Sessions
from app.services.trust.advice import group_awaits
from app.services.trust.audits import Audits, provable
from app.services.trust.certifying import LOWER_TARGETS
from app.services.trust.proving import Proven, percent
from app.session.audit import AuditProgress, design_of
from app.session.labels import Labels
from app.session.open_session import OpenSession
from app.session.proof import Proof, Scope
from app.session.state import State
from app.store.db.models import Kind
from land_core.labelling.screenfuls import FIRST_ANSWERS, GLANCE, questions_pay_better, unseen_rows
from land_core.model.checkpoint import latest_checkpoint
from land_core.numerics.arrays import Flags, Floats
from land_core.trust import planning
from land_core.trust.findings import propagated
from land_core.trust.forecast import error_chances, fewest_rows, grid_effort
from land_core.trust.proof import TILT, AuditForecast

NO_TARGET = "This labelling session has no target. Set its accuracy_target, such as 0.95."
ONE_CLASS_ANSWERS = 200  # after so many of one class, the audit may judge whether there is no other
# A lower target is offered if this one takes such a share of the effort of checking every row, and that one
# at most half as much, with so many answers saved.
NEARLY_ALL, LEAST_SAVING = 0.75, 100

Step = Literal["answer", "check", "audit", "done"]
Obstacle = Literal["budget", "skipped", "disputed", "sample"]


@dataclass(frozen=True)
class Plan:
    step: Step
    target: float
    advice: str
    effort_spent: float
    effort_left: float
    effort_by_hand: float
    obstacle: Obstacle | None = None
    in_reach: float | None = None
    proof: Proven | None = None


class Plans:
    def __init__(self, sessions: Sessions, audits: Audits) -> None:
        self._sessions, self._audits = sessions, audits

    def plan(
        self, session_id: str, default_target: float | None = None, annotator: str | None = None
    ) -> Plan:
        """It changes nothing. With an `annotator`, the second answers that they owe come first."""
        opened = self._sessions.open(session_id)
        state = opened.state()
        target = _target(state, default_target)
        if state.audit:  # this needs no labels, so an audit's questions wait for no model
            return _during_audit(state, state.audit, target)
        claims = self._audits.claims(session_id)
        outlook, proof = Outlook(opened, claims.labels, target), claims.proof(target)
        if proof and proof.stands:
            return replace(_plan(outlook.state, target, "done", proof.statement, 0), proof=proof)
        plan = outlook.plan(annotator)
        if proof and outlook.is_latest(proof.audit):
            plan = replace(plan, advice=" ".join([proof.statement, *proof.claim.reasons, plan.advice]))
        return plan

    def prove(self, session_id: str, default_target: float | None = None) -> None:
        """Open the audit that proves the target, unless an audit is open or the target is proven."""
        state = self._sessions.state(session_id)
        target = _target(state, default_target)
        state.prepared.require_all_rows("An audit")
        if state.session.accuracy_target is None:
            self._sessions.configure(session_id, accuracy_target=target)
        if state.audit:  # a script may ask before each answer, which must not wait for the model
            return
        claims = self._audits.claims(session_id)
        outlook, proof = Outlook(self._sessions.open(session_id), claims.labels, target), claims.proof(target)
        if outlook.state.audit or (proof and proof.stands):
            return
        if outlook.resumable:
            self._audits.resume(outlook.state)
        else:
            self._audits.start_proof(claims.labels, outlook.audit_now)


def _target(state: State, default: float | None) -> float:
    if (target := state.session.accuracy_target or default) is None:
        raise Conflict(NO_TARGET)
    return target


def _plan(state: State, target: float, step: Step, advice: str, left: float) -> Plan:
    by_hand = state.prepared.rows.manifest.rows - len(state.ledger.aside)
    return Plan(step, target, advice, effort_spent(state), round(left, 2), by_hand)


def _during_audit(state: State, audit: AuditProgress, target: float) -> Plan:
    if audit.design.proof is None:
        return _plan(
            state, target, "audit", "An audit is open. The plan goes on after it.", len(audit.pending)
        )
    advice = f"Answer random rows without seeing their labels, until {percent(target)} is proven."
    return _plan(state, target, "audit", advice, Proof(state, state.attempts[-1], target).rows_left(target))


def effort_spent(state: State) -> float:
    """In answers. A row of a screenful takes a glance, and any other step in bulk counts as one answer."""
    by_action = defaultdict(list)
    for entry in state.ledger.live:
        if entry.way.source == "person" and entry.kind != Kind.RETRACTION:
            by_action[entry.action_id].append(entry)
    effort = 0.0
    for lines in by_action.values():
        singly = sum(not line.way.bulk and line.kind != Kind.ODD for line in lines)
        is_screenful = any(line.way.glance or line.kind == Kind.ODD for line in lines)
        effort += GLANCE * len(lines) + singly if is_screenful else max(singly, 1)
    return effort


def _until_checkpoint(state: State) -> list[tuple[int, int]]:
    return [*state.training_labels.items()][: latest_checkpoint(len(state.training_labels))]


def _small_classes_gain(opened: OpenSession, state: State) -> bool:
    """A class is small if the target would allow all of it to be missed."""
    small = 1 - (state.session.accuracy_target or DEFAULT_ACCURACY)
    return planning.small_classes_gain(opened.learners.copy(state), _until_checkpoint(state), small)


def _odd_ones(state: State) -> Flags:
    """For each row of the screenfuls so far, whether it was marked as wrong."""
    lines = state.ledger.unpainted
    screenfuls = {line.action_id for line in lines if line.way.glance}
    return np.array([not line.way.glance for line in lines if line.action_id in screenfuls], bool)


@dataclass(frozen=True, eq=False)
class Outlook:
    """The choice of a step, while no audit is open and the target is not proven."""

    opened: OpenSession
    labels: Labels
    target: float

    @property
    def state(self) -> State:
        return self.labels.state

    @property
    def attempt(self) -> int:
        """The number of the next one."""
        return len(self.state.attempts) + 1

    def is_latest(self, audit: int | None) -> bool:
        return self.state.attempts[-1].record.number == audit

    def plan(self, annotator: str | None) -> Plan:
        state, left = self.state, self._effort_left
        step, advice, obstacle = self._step(annotator)
        if step == "answer" and not obstacle:
            left += max(FIRST_ANSWERS - len(state.answers), len(state.ledger.odd), 1)
        return replace(
            _plan(state, self.target, step, advice, left), obstacle=obstacle, in_reach=self._in_reach
        )

    def _step(self, annotator: str | None) -> tuple[Step, str, Obstacle | None]:
        state, target = self.state, percent(self.target)
        if state.prepared.sample:
            return "answer", "Answer questions while the other rows are made ready.", "sample"
        if annotator is not None and next(state.second_questions(annotator), None) is not None:
            return "answer", "Some rows are waiting for your second opinion.", None
        if not state.budget_spent and (advice := self._why_questions):
            return "answer", advice, None
        if self.resumable:
            return "audit", f"The audit has not yet proven {target}, and can go on.", None
        if self.allowed(self.target) >= 0:
            can_check = not state.budget_spent and self._is_unseen(self.labels.unchecked)
            if can_check and self._has_just_failed:
                return "check", "The audit met too many errors. Check more rows, and it will try again.", None
            if can_check and self._route.glances:
                return "check", "Checking doubtful rows by the screenful now removes errors fastest.", None
            is_hopeless = state.budget_spent and self.audit_now is planning.UNLIKELY_AUDIT
            if len(self.chances) and not is_hopeless:
                return "audit", f"The labels look good enough to prove {target} with an audit.", None
        return "answer", *self._obstacle

    @property
    def _why_questions(self) -> str | None:
        state, prediction = self.state, self.labels.prediction
        if state.ledger.odd:
            return "Say which class each odd one out belongs to."
        if not self._is_unseen(self.labels):
            return None
        met = len(set(state.answers.values()))
        if questions_pay_better(prediction) and (met > 1 or len(state.answers) < ONE_CLASS_ANSWERS):
            return "Single questions teach most now, and look for classes that have not been met."
        if group_awaits(state):
            return "Some added rows are unlike the others, and have no answer yet."
        if not state.attempts and len(state.training_labels) < planning.MOST_QUESTIONS and self._small_gain:
            return (
                "Small classes still gain from single questions. The target alone would let them be missed."
            )
        return None

    @property
    def _small_gain(self) -> bool:
        state = self.state
        key = state.prepared, state.session.strategy, state.session.accuracy_target, _until_checkpoint(state)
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
        if len(ledger.skips) + len(ledger.disputed) <= self._scope.allowed(self.target):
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
        prediction = provable(self.labels)
        chances = np.sort(error_chances(prediction)[propagated(prediction)])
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

    def allowed(self, target: float) -> int:
        """The errors that may stay among the rows of `chances`. Skipped and disputed rows use some up."""
        return self._scope.allowed(target) - (int(self._scope.open.sum()) - len(self.chances))

    @cached_property
    def _route(self) -> planning.Route:
        return planning.cheapest_route(self.chances, max(self.allowed(self.target), 0), self.attempt)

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

    @property
    def _effort_left(self) -> float:
        if self.resumable:
            return self.resumable.rows_left(self.target)
        if len(set(self.state.answers.values())) < 2 and not len(self.chances):  # nothing is known yet
            return min(GLANCE * int(self._scope.open.sum()), 3 * fewest_rows(self.target))
        return self._route.effort

    @property
    def _in_reach(self) -> float | None:
        """The highest lower target that takes far less work, if this one takes nearly all there is."""
        effort = self._effort_left
        if len(self.state.answers) < FIRST_ANSWERS or effort < NEARLY_ALL * grid_effort(self.chances):
            return None
        for lower in (each for each in (*LOWER_TARGETS, 0.7, 0.6) if each < self.target):
            route = planning.cheapest_route(self.chances, self.allowed(lower), self.attempt)
            if route.effort <= min(effort / 2, effort - LEAST_SAVING):
                return lower
        return None
