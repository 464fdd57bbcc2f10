"""Every figure that LAND states about a session's labels, derived from the audits' designs and the log.

Nothing here reads or writes. Pages, the API, the report and exports only show what `derive_claims` gives.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from app.errors import Conflict, NotFound
from app.services.explore.sight import visible_rows
from app.services.labelling.sessions import shown_target
from app.services.search.columns import column_names
from app.services.trust import certifying, proving, results, suggestions
from app.services.trust.audit_report import AuditReport
from app.services.trust.evidence import Evidence
from app.services.trust.groups import grouping
from app.session.labels import Labels
from app.store.db.models import AuditRecord
from land_core.trust.findings import propagated
from land_core.trust.forecast import error_chances

NO_AUDIT = "This needs an audit that has ended with at least one answer. Start one, and answer its rows."


@dataclass(frozen=True)
class RowCounts:
    """Each row is in exactly one of these."""

    answered: int  # by a person here
    disputed: int  # by people who disagree, with no ruling yet
    imported: int
    machine: int
    propagated: int
    aside: int
    unlabelled: int

    @classmethod
    def of(cls, labels: Labels) -> "RowCounts":
        ledger, codes = labels.state.ledger, labels.prediction.codes
        imported, machine = len(ledger.imported), len(ledger.by_machine)
        disputed = sum(map(ledger.seen, ledger.disputed))
        unanswered = np.ones(len(codes), bool)
        unanswered[[*ledger.answers, *ledger.aside]] = False
        propagated = int(np.count_nonzero(unanswered & (codes >= 0)))
        return cls(
            len(ledger.answers) - disputed - imported - machine,
            disputed,
            imported,
            machine,
            propagated,
            len(ledger.aside),
            int(unanswered.sum()) - propagated,
        )

    @property
    def total(self) -> int:
        return sum(astuple(self))

    @property
    def unseen(self) -> int:
        """The labels that no person here has given, and that an audit can therefore draw from."""
        return self.imported + self.machine + self.propagated


@dataclass(frozen=True, eq=False)
class Claims:
    labels: Labels
    audits: list[AuditReport]  # newest first
    audit: AuditReport | None  # the one that the figures rest on. It is withdrawn only if all are
    # The model's estimates. They are computed late, since the plan does not need them.
    source_accuracies: Callable[[], Mapping[str, float]]

    @cached_property
    def rows(self) -> RowCounts:
        return RowCounts.of(self.labels)

    @property
    def is_current(self) -> bool:
        standing = standing_audit(self.audits)
        return standing is None or self.audit is standing or not standing.stands

    @property
    def passed_over(self) -> str:
        """Why later audits with a score are not the ones shown."""
        later = takewhile(lambda audit: audit is not self.audit, self.audits)
        return " ".join(
            f"Audit {audit.number} was ended early, with fewer answers than this one."
            if audit.stands
            else _why_not(audit)
            for audit in later
            if audit.claim
        )

    @cached_property
    def evidence(self) -> Evidence:
        """A withdrawn audit has it too, so that its certificate can say why it is gone."""
        audit = self.audit
        if audit is None or audit.claim is None:
            raise Conflict(NO_AUDIT)
        if not audit.has_ended:
            raise Conflict(_why_not(audit))
        return Evidence(self.labels, audit, audit.claim)

    @property
    def _standing(self) -> Evidence:
        if not self.evidence.audit.stands:
            raise Conflict(_why_not(self.evidence.audit))
        return self.evidence

    @cached_property
    def shares(self) -> results.Shares:
        return results.shares(self._standing)

    @property
    def sampled_by(self) -> str | None:
        """The column by which the audit sampled, if that can still make groups."""
        by = self.audit.by if self.audit else None
        return by if by in column_names(visible_rows(self.labels.state)).values() else None

    def shares_by(self, column: str | None) -> results.Shares:
        """With the shares within each group that the column makes, if one is named."""
        if column is None:
            return self.shares
        groups = grouping(visible_rows(self.labels.state), column)
        return results.with_segments(self._standing, self.shares, groups)

    @cached_property
    def quality(self) -> results.Qualities:
        return results.qualities(self._standing)

    @cached_property
    def suggestions(self) -> suggestions.SuggestionFigures | None:
        """None for a session that has none."""
        if not self.labels.state.suggested:
            return None
        audit = self.audit if self.audit and self.audit.stands else None
        prediction = self.labels.prediction
        # A proof's rows are no uniform sample, so it only caps the forecast.
        findings = self.evidence.findings if audit and audit.frozen and not audit.proof else None
        errors = float(error_chances(prediction, findings)[propagated(prediction)].sum())
        if (proof := self.proof()) and proof.most_errors is not None:
            errors = min(errors, proof.most_errors)
        return suggestions.figures(self.labels, audit, self.source_accuracies(), errors)

    @property
    def target(self) -> float:
        return shown_target(self.labels.state)

    def proof(self, target: float | None = None) -> proving.Proven | None:
        """Of the session's target. One that has none may be held to `target`."""
        return proving.proven(self.labels, self.audits, self.labels.state.session.accuracy_target or target)

    def certified(self, accuracy: float) -> certifying.Certified:
        self.labels.state.require_one_label("A certificate")
        return certifying.certified(self.evidence, accuracy)

    def marked(self, accuracy: float) -> certifying.CertifiedLabels:
        """The labels, for an export that marks the certified rows."""
        self.labels.state.require_one_label("A certificate")
        return certifying.certified_labels(self.evidence, accuracy)


def derive_claims(
    labels: Labels,
    records: Iterable[AuditRecord],
    number: int | None = None,
    source_accuracies: Callable[[], Mapping[str, float]] = dict,
) -> Claims:
    """From the audit of that `number`, or else from the one that stands. `records` come newest first."""
    audits = [AuditReport(labels.state, record) for record in records]
    audit = standing_audit(audits) if number is None else numbered(audits, number)
    return Claims(labels, audits, audit, source_accuracies)


def standing_audit(audits: list[AuditReport]) -> AuditReport | None:
    """The newest that is not withdrawn. One that ended early displaces no audit with more answers."""
    standing = [audit for audit in audits if audit.stands]
    complete = next((n for n, audit in enumerate(standing) if audit.status == "complete"), len(standing))
    withdrawn = next((audit for audit in audits if audit.claim), None)
    return max(standing[: complete + 1], key=lambda a: a.blind.answered if a.blind else 0, default=withdrawn)


def numbered(audits: list[AuditReport], number: int) -> AuditReport:
    for audit in audits:
        if audit.number == number:
            return audit
    raise NotFound(f"This labelling session has no audit {number}.")


def _why_not(audit: AuditReport) -> str:
    return " ".join([f"Audit {audit.number} is withdrawn.", *(audit.claim.reasons if audit.claim else ())])
