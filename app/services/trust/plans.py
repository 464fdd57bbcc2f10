"""The plan that leads to a proven target: its present step, the work so far, and the opening of its audit."""

from collections import defaultdict
from dataclasses import dataclass, replace

from app.errors import Conflict
from app.phrases import exact_percentage
from app.services.labelling.sessions import Sessions
from app.services.trust.audits import Audits
from app.services.trust.proving import Proven
from app.services.trust.steps import Obstacle, Step, step_choice
from app.session.audit import AuditProgress
from app.session.proof import Proof
from app.session.state import State
from app.store.db.models import Kind
from land_core.labelling.screenfuls import FIRST_ANSWERS, GLANCE

NO_TARGET = "This labelling session has no target. Set its accuracy_target, such as 0.95."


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
        choice, proof = step_choice(opened, claims.labels, target), claims.proof(target)
        if proof and proof.stands:
            return replace(_plan(choice.state, target, "done", proof.statement, 0), proof=proof)
        state, left, (step, advice, obstacle) = choice.state, choice.effort_left, choice.step(annotator)
        if step == "answer" and not obstacle:
            left += max(FIRST_ANSWERS - len(state.answers), len(state.ledger.odd), 1)
        left = min(left, max(choice.open_rows, 1))  # answering them all meets any target
        if proof and proof.audit == state.attempts[-1].record.number:
            advice = " ".join([proof.statement, *proof.claim.reasons, advice])
        return replace(_plan(state, target, step, advice, left), obstacle=obstacle, in_reach=choice.in_reach)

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
        choice = step_choice(self._sessions.open(session_id), claims.labels, target)
        proof = claims.proof(target)
        if choice.state.audit or (proof and proof.stands):
            return
        if choice.resumable:
            self._audits.resume(choice.state)
        else:
            self._audits.start_proof(claims.labels, choice.audit_now)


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
    advice = f"Answer random rows without seeing their labels, until {exact_percentage(target)} is proven."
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
