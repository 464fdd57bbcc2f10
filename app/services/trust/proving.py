"""What LAND states of a session's target: that it is proven, or why an earlier proof no longer stands."""

from dataclasses import dataclass

import numpy as np

from app.phrases import counted, exact_percentage, listing, quote
from app.services.trust.audit_report import AuditReport, Claim, study_area_note, taken_as_true, who_answered
from app.session.labels import Labels
from app.session.proof import Proof, Scope, standing_proof
from app.session.state import State
from land_core.trust.proof import least_recall, risk_of

UNPROVEN_BELOW = 0.5  # a class is named if the proof allows that most of it was missed


@dataclass(frozen=True)
class Proven:
    target: float
    statement: str
    claim: Claim
    rows: int  # those that the target speaks of
    audit: int | None = None  # None if people answered so many rows that none was needed
    attempt: int | None = None
    most_errors: int | None = None  # None if it is withdrawn
    unproven: tuple[str, ...] = ()  # the classes of which most may have another label

    @property
    def stands(self) -> bool:
        return self.claim.standing != "withdrawn"

    @property
    def risk(self) -> float | None:
        """The part of the 5% that its attempt was given."""
        return risk_of(self.attempt) if self.attempt else None


def proven(labels: Labels, audits: list[AuditReport], target: float | None) -> Proven | None:
    """None if no target has ever been proven. An audit proves only the session's own `target`."""
    state, reports = labels.state, {audit.number: audit for audit in audits}
    if target is None or state.prepared.sample:
        return None
    if (proof := standing_proof(state)) and reports[proof.attempt.record.number].stands:
        return _by_audit(labels, proof, reports[proof.attempt.record.number], target)
    scope = Scope(state)
    if state.answers and scope.most_errors <= scope.allowed(target):
        return _by_count(labels, scope, target)
    for attempt in reversed(state.attempts):
        proof = Proof(state, attempt, target)
        if reached := [each.proven for each in proof.design.endings if each.proven]:
            return _withdrawn(proof, reports[attempt.record.number], max(reached), target)
    return None


def _by_audit(labels: Labels, proof: Proof, audit: AuditReport, target: float) -> Proven:
    assert audit.claim
    rows, reasons = int(proof.scope.rows.sum()), (*audit.claim.reasons, *_later_changes(proof))
    covers = (
        f"It covers all {rows:,} exported labels together, and no single row or class. They are the labels "
        f"that audit {audit.number} judged, with people’s answers on top.{study_area_note(labels.state)}"
    )
    assumes = (*audit.claim.assumes, *_in_bulk(labels), *_limit(labels, proof.design.most_a_row))
    return Proven(
        target,
        f"With 95% confidence, {_meeting(labels.state, target, f'all {rows:,}')}.",
        Claim("amended" if reasons else "holds", reasons, covers, assumes),
        rows,
        audit.number,
        proof.design.attempt,
        proof.most_errors,
        _unproven(labels, proof.scope, proof.most_errors),
    )


def _by_count(labels: Labels, scope: Scope, target: float) -> Proven:
    rows, others = int(scope.rows.sum()), int(scope.open.sum())
    who = who_answered(labels.state).capitalize()
    share = exact_percentage(target)
    met = f"their micro-F1 is at least {share}" if labels.state.multilabel else f"at least {share} are right"
    assumes = (*taken_as_true(labels.state), *_in_bulk(labels))
    assumes += _limit(labels, scope.most_a_row) if others else ()
    because = f", even if the other {others:,} are wrong" if others > 1 else ""
    return Proven(
        target,
        f"{who} gave {rows - others:,} of all {rows:,} labels, so {met}{because}.",
        Claim(
            "holds",
            (),
            f"It covers all {rows:,} exported labels together.{study_area_note(labels.state)}",
            assumes,
        ),
        rows,
        most_errors=scope.most_errors,
        unproven=_unproven(labels, scope, scope.most_errors),
    )


def _withdrawn(proof: Proof, audit: AuditReport, reached: float, target: float) -> Proven:
    reasons = [*(audit.claim.reasons if audit.claim else ()), *_later_changes(proof)]
    if target > reached:
        reasons.insert(0, f"The target has been raised from the {exact_percentage(reached)} that it proved.")
    if proof.is_refuted:
        reasons.append("Later answers show more errors than the audit allowed for.")
    if late := [quote(proof.state.classes[tag].name) for tag in audit.late_tags]:
        reasons.append(f"It did not judge {listing(late)}, which came after it began.")
    if audit.has_ended and not reasons:
        fewer = "tags" if proof.state.multilabel else "rows"
        reasons.append(f"There are fewer {fewer} than before, so fewer errors are allowed.")
    met = _meeting(proof.state, target, "today’s").removeprefix("at least ")
    return Proven(
        target,
        f"Audit {audit.number} does not prove that {met}.",
        Claim("withdrawn", tuple(reasons), "It covers no row.", ()),
        int(proof.scope.rows.sum()),
        audit.number,
        proof.design.attempt,
    )


def _meeting(state: State, target: float, which: str) -> str:
    if state.multilabel:
        return f"the micro-F1 of {which} rows’ tags is at least {exact_percentage(target)}"
    return f"at least {exact_percentage(target)} of {which} labels are right"


def _limit(labels: Labels, most: int) -> tuple[str, ...]:
    """What a proof of a micro-F1 assumes, unless there are so few tags that it allows for them all."""
    if not labels.state.multilabel or most >= len(labels.state.classes):
        return ()
    return (f"No row is taken to have more than {most} wrong or missing tags.",)


def _later_changes(proof: Proof) -> list[str]:
    changes = []
    if proof.corrected:
        changes.append(
            f"People have corrected {counted(len(proof.corrected), 'label')} outside the audit’s sample."
        )
    if (more := proof.uncovered - proof.design.uncovered) > 0:
        changes.append(
            f"The audit says nothing of {counted(more, 'row')} that came later, lost an answer, or got one "
            "that is disputed or no person’s. Each counts as wrong."
        )
    return changes


def _in_bulk(labels: Labels) -> tuple[str, ...]:
    count = sum(entry.way.bulk for entry in labels.state.ledger.answers.values())
    return (
        (f"Among the answers are {count:,} that were given in bulk, as by the screenful.",) if count else ()
    )


def _unproven(labels: Labels, scope: Scope, most_errors: int) -> tuple[str, ...]:
    doubtful = labels.counts_among(np.flatnonzero(scope.open))
    return tuple(
        labels.state.classes[class_id].name
        for class_id, size in labels.counts.items()
        if least_recall(size, doubtful[class_id], most_errors) < UNPROVEN_BELOW
    )
