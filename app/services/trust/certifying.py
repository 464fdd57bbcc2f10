"""The rows that meet a target accuracy, and what it would take to finish the rest."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from app.phrases import exact_percentage
from app.services.trust.audit_report import Claim
from app.services.trust.evidence import Evidence
from app.session.labels import Labels
from land_core import certify_rows
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.trust.certificate import Certificate
from land_core.trust.findings import propagated
from land_core.trust.forecast import (
    GLANCE,
    Plan,
    as_sampled,
    error_chances,
    fewest_rows,
    grid_effort,
    plan_audit,
)

LOWER_TARGETS = (0.98, 0.95, 0.9, 0.8)  # to fall back on
Status = Literal["certified", "sample_too_small", "out_of_reach", "outdated", "all_answered"]


@dataclass(frozen=True)
class Rest:
    rows: Flags
    errors: float
    undecidable: float  # the rows expected to be like those that the audit skipped
    effort: float
    max_confidence: float | None

    @property
    def count(self) -> int:
        return int(self.rows.sum())


@dataclass(frozen=True, eq=False)
class Certified:
    audit: int
    accuracy: float
    status: Status
    message: str
    claim: Claim | None  # None if the audit never met the target
    rows: Ints
    most_errors: int
    at_start: int
    relabelled: int
    answers_since: int
    rest: Rest
    skipped: int
    left_out: int  # imported labels that the audit did not draw from
    next_audit: Plan | None

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def uncertified(self) -> int:
        return self.rest.count + self.skipped + self.left_out


@dataclass(frozen=True)
class CertifiedLabels(Labels):
    """Labels whose export says which rows are certified."""

    certified: Flags


def certified_labels(evidence: Evidence, accuracy: float) -> CertifiedLabels:
    labels = evidence.labels
    flags = np.zeros(len(labels.prediction.codes), bool)
    flags[_certificate(evidence, accuracy).rows] = True
    return CertifiedLabels(labels.state, labels.prediction, flags)


def certified(evidence: Evidence, accuracy: float) -> Certified:
    audit, prediction = evidence.audit, evidence.prediction
    found, findings = _certificate(evidence, accuracy), evidence.findings if audit.stands else None
    eligible, skipped = propagated(prediction), list(audit.state.ledger.skips)
    eligible[_left_out(evidence)] = False
    skips, eligible[skipped] = int(eligible[skipped].sum()), False
    chances = error_chances(prediction, findings)[eligible]
    plan = plan_audit(chances, accuracy)
    if findings and plan is None and not len(found.rows):
        plan = plan_audit(as_sampled(chances, findings), accuracy)
    if plan and len(found.rows) and GLANCE * (plan.count + plan.size - len(found.rows)) <= plan.size:
        plan = None  # its answers would cost more than the glances that they save
    eligible[found.rows] = False
    rest = _rest(evidence, eligible)
    status, message = _verdict(evidence, found, accuracy, rest, plan)
    claim = _claim(evidence, found, status, message)
    if status in ("sample_too_small", "out_of_reach"):
        instead = _lower_claim(evidence, accuracy) or ("" if plan else _other_ways(chances, accuracy))
        message = f"{message} {instead}".strip()
    if audit.rows_added_since:
        message += f" The audit does not cover the rows added since ({audit.rows_added_since:,})."
    return Certified(
        audit=audit.number,
        accuracy=accuracy,
        status=status,
        message=message,
        claim=claim,
        rows=found.rows,
        most_errors=found.most_errors,
        at_start=found.at_start,
        relabelled=found.relabelled,
        answers_since=evidence.answers_since,
        rest=rest,
        skipped=skips,
        left_out=0 if audit.covers_imports else len(audit.state.ledger.imported),
        next_audit=plan,
    )


def _left_out(evidence: Evidence) -> list[int]:
    """The rows that are neither taken as true nor open to a certificate."""
    ledger = evidence.labels.state.ledger
    disputed = filter(ledger.seen, ledger.disputed)
    return [*disputed, *(() if evidence.audit.covers_imports else ledger.imported)]


def _certificate(evidence: Evidence, accuracy: float) -> Certificate:
    audit = evidence.audit
    if audit.frozen is None or not audit.stands:
        return Certificate(np.empty(0, np.intp), 0, 0, 0)
    barred = [*audit.state.ledger.skips, *_left_out(evidence)]
    found = certify_rows(evidence.findings, evidence.prediction, accuracy, barred)
    if not audit.altered:
        return found
    blind = evidence.findings_by({each.row: each.blind for each in audit.progress.table})
    first = certify_rows(blind, evidence.prediction, accuracy, barred)
    return replace(found, at_start=first.at_start, relabelled=first.relabelled)


def _rest(evidence: Evidence, rows: Flags) -> Rest:
    """Skips weigh on a certificate like errors. Here they stand for rows that nobody could label."""
    prediction, findings, skipped = evidence.prediction, None, 0.0
    if evidence.audit.stands:
        findings = evidence.findings.keeping(evidence.findings.answers >= 0)
        skipped = float(np.mean([each.blind is None for each in evidence.audit.progress.uniform]))
    chances = error_chances(prediction, findings)[rows] * (1 - skipped)
    surest = float(prediction.confidence[rows].max()) if rows.any() else None
    return Rest(rows, float(chances.sum()), skipped * len(chances), grid_effort(chances), surest)


def _claim(evidence: Evidence, found: Certificate, status: Status, message: str) -> Claim | None:
    claim, count = evidence.claim, len(found.rows)
    covers = "It covers today’s labels of the certified rows together, and no single row or class."
    assumes = (*claim.assumes, "The 95% is for one audit and one target, chosen before the result was known.")
    claim = replace(claim, covers=covers, assumes=assumes)
    if not count:
        if status != "outdated":
            return None
        reasons = claim.reasons if claim.standing == "withdrawn" else (*claim.reasons, message)
        return replace(claim, standing="withdrawn", reasons=reasons, covers="It covers no row.")
    if count < found.at_start and (evidence.answers_since or evidence.audit.altered):
        shrunk = (
            f"The audit supported {found.at_start:,} rows, of which {found.relabelled:,} have another label "
            "now. The claim allows for that."
        )
        return replace(claim, standing="amended", reasons=(*claim.reasons, shrunk))
    return claim


def _verdict(
    evidence: Evidence, found: Certificate, accuracy: float, rest: Rest, plan: Plan | None
) -> tuple[Status, str]:
    audit, target, fewest = evidence.audit, exact_percentage(accuracy), fewest_rows(accuracy)
    if count := len(found.rows):
        kind = "" if evidence.labels.prediction.answered[found.rows].any() else "propagated "
        rows = f"{count:,} {kind}labels are together" if count > 1 else f"1 {kind}label is"
        return "certified", f"With 95% confidence, {rows} at least {target} right."
    if not audit.stands:
        return "outdated", " ".join(["The claim is withdrawn.", *evidence.claim.reasons, "Audit again."])
    if not rest.count:
        return "all_answered", "No row is left for this audit to certify."
    if audit.frozen is None:
        return (
            "outdated",
            "This audit is from an earlier release, which did not keep all labels. Audit again.",
        )
    if found.at_start and audit.altered:
        return "outdated", (
            f"The claim is withdrawn: {found.at_start:,} rows met {target}, but {audit.changed:,} of the "
            "audit’s answers changed after its score was shown. Audit again."
        )
    if found.at_start and evidence.answers_since:
        return "outdated", (
            f"The claim is withdrawn: of the {found.at_start:,} rows that met {target}, "
            "too many have since been relabelled or answered. Audit again."
        )
    random = evidence.findings.random
    if plan and (plan.size > random or not found.at_start):
        cause = (
            "The sample is too small" if plan.size > random else "This sample met too many errors or skips"
        )
        return "sample_too_small", f"{cause} to certify {target}. About {plan.size:,} random rows may do."
    if found.at_start:
        return (
            "outdated",
            f"Too many labels have moved since the audit began to certify {target}. Audit again.",
        )
    if random < fewest:
        return "sample_too_small", (
            f"The sample is too small to certify {target}, which takes at least {fewest:,} random rows "
            "even if none is wrong, and the labels look too uncertain."
        )
    return "out_of_reach", f"These labels are too uncertain or too few for an audit to certify {target}."


def _lower_claim(evidence: Evidence, accuracy: float) -> str:
    for lower in LOWER_TARGETS:
        if lower < accuracy and (count := len(_certificate(evidence, lower).rows)):
            return f"At {lower:.0%}, this audit certifies {count:,} of the rows."
    return ""


def _other_ways(chances: Floats, accuracy: float) -> str:
    for lower in LOWER_TARGETS:
        if lower < accuracy and (plan := plan_audit(chances, lower)):
            return f"Answer more questions first, or aim at {lower:.0%}, for which {plan.size:,} rows may do."
    return "Answer more questions first, or check the rows by the screenful."
