"""The rows that meet a target accuracy, and what it would take to finish the rest."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.services.state.labels import Labels
from app.services.trust.audited import Audited
from land_core import certify_rows
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.trust.certify.certificate import Certificate
from land_core.trust.certify.frozen import propagated
from land_core.trust.certify.outlook import (
    GLANCE,
    Plan,
    as_sampled,
    error_chances,
    fewest_rows,
    grid_effort,
    plan_audit,
)

DEFAULT_ACCURACY = 0.95
LOWER_TARGETS = (0.98, 0.95, 0.9, 0.8)  # to fall back on
Status = Literal["certified", "sample_too_small", "out_of_reach", "outdated", "all_answered"]


@dataclass(frozen=True)
class Rest:
    count: int
    errors: float
    effort: float
    max_confidence: float | None


@dataclass(frozen=True, eq=False)
class Certified:
    audit: int
    accuracy: float
    status: Status
    message: str
    rows: Ints
    most_errors: int
    at_start: int
    relabelled: int
    answers_since: int
    rest: Rest
    next_audit: Plan | None

    @property
    def count(self) -> int:
        return len(self.rows)


@dataclass(frozen=True)
class CertifiedLabels(Labels):
    """Labels whose export says which rows are certified."""

    certified: Flags


def certified_labels(audited: Audited, accuracy: float) -> CertifiedLabels:
    labels = audited.labels
    flags = np.zeros(len(labels.prediction.codes), bool)
    flags[_certificate(audited, accuracy).rows] = True
    return CertifiedLabels(labels.state, audited.given, flags)


def first_audit(labels: Labels, accuracy: float) -> tuple[Plan | None, str]:
    """The audit that the confidence alone suggests, or else what to do instead."""
    prediction = labels.prediction.for_audit()
    chances = error_chances(prediction)[propagated(prediction)]
    plan = plan_audit(chances, accuracy)
    return plan, "" if plan else _other_ways(chances, accuracy)


def _lower_claim(audited: Audited, accuracy: float) -> str:
    for lower in LOWER_TARGETS:
        if lower < accuracy and (count := len(_certificate(audited, lower).rows)):
            return f"At {lower:.0%}, this audit certifies {count:,} of the rows."
    return ""


def _other_ways(chances: Floats, accuracy: float) -> str:
    for lower in LOWER_TARGETS:
        if lower < accuracy and (plan := plan_audit(chances, lower)):
            return f"Answer more questions first, or aim at {lower:.0%}, for which {plan.size:,} rows may do."
    return "Answer more questions first, or check the rows by the screenful."


def certified(audited: Audited, accuracy: float) -> Certified:
    prediction, ledger = audited.labels.prediction, audited.labels.state.ledger
    found, chances = _certificate(audited, accuracy), error_chances(prediction, audited.findings)
    unchecked = propagated(prediction)
    unchecked[list(ledger.skips)] = False
    plan = plan_audit(chances[unchecked], accuracy)
    if plan is None and not len(found.rows):
        plan = plan_audit(as_sampled(chances[unchecked], audited.findings), accuracy)
    unchecked[found.rows] = False
    rest = Rest(
        int(unchecked.sum()),
        float(chances[unchecked].sum()),
        grid_effort(chances[unchecked]),
        float(prediction.confidence[unchecked].max()) if unchecked.any() else None,
    )
    if plan and len(found.rows) and GLANCE * (plan.count + plan.size - len(found.rows)) <= plan.size:
        plan = None  # its answers would cost more than the glances that they save
    status, message = _verdict(audited, found, accuracy, rest, plan)
    if status in ("sample_too_small", "out_of_reach"):
        instead = _lower_claim(audited, accuracy) or (
            "" if plan else _other_ways(chances[unchecked], accuracy)
        )
        message = f"{message} {instead}".strip()
    if added := len(prediction.codes) - len(audited.findings.strata):
        message += f" The audit does not cover the rows added since ({added:,})."
    return Certified(
        audited.record.number,
        accuracy,
        status,
        message,
        found.rows,
        found.most_errors,
        found.at_start,
        found.relabelled,
        audited.answers_since,
        rest,
        plan,
    )


def _certificate(audited: Audited, accuracy: float) -> Certificate:
    if audited.findings.frozen is None or audited.split:
        return Certificate(np.empty(0, np.intp), 0, 0, 0)
    labels = audited.labels
    return certify_rows(audited.findings, labels.prediction, accuracy, labels.state.ledger.skips)


def _verdict(
    audited: Audited, found: Certificate, accuracy: float, rest: Rest, plan: Plan | None
) -> tuple[Status, str]:
    target, fewest = f"{100 * accuracy:g}%", fewest_rows(accuracy)
    if count := len(found.rows):
        rows = f"{count:,} propagated labels are together" if count > 1 else "1 propagated label is"
        return "certified", f"With 95% confidence, {rows} at least {target} right."
    if not rest.count:
        return "all_answered", "Every row is answered or skipped, so none is left to certify."
    if audited.split:
        return "outdated", "A merge of classes was taken back after the audit began. Audit again."
    if audited.findings.frozen is None:
        return (
            "outdated",
            "This audit is from an earlier release, which did not keep all labels. Audit again.",
        )
    if found.at_start and audited.answers_since:
        return "outdated", (
            f"Later answers have outdated the claim: of the {found.at_start:,} rows that met {target}, "
            "too many have been relabelled or answered. Audit again."
        )
    if plan and (plan.size > audited.findings.random or not found.at_start):
        small = plan.size > audited.findings.random
        cause = "The sample is too small" if small else "This sample met too many errors"
        return "sample_too_small", f"{cause} to certify {target}. About {plan.size:,} random rows may do."
    if found.at_start:
        return "outdated", f"The audit's own answers moved too many labels to certify {target}. Audit again."
    if audited.findings.random < fewest:
        return "sample_too_small", (
            f"The sample is too small to certify {target}, which takes at least {fewest:,} random rows "
            "even if none is wrong, and the labels look too uncertain."
        )
    return "out_of_reach", f"These labels are too uncertain or too few for an audit to certify {target}."
