"""What LAND states of a session's suggestions: how many it has changed, and how good each source is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.services.review.overruled import Comparison, Confusion
from app.services.trust.audit_report import AuditReport
from app.session.audit import SampledRow, tally_of
from app.session.labels import Labels
from app.session.suggested import NONE, Source
from land_core.trust.proof import estimate_from


@dataclass(frozen=True)
class SourceScore:
    """Of a source's suggestions as they were when the audit began."""

    audit: int
    rows: int  # those that it speaks of
    answered: int  # in the sample
    correct: int
    accuracy: float
    interval: tuple[float, float]  # 95%, whatever the skipped rows' classes
    later: int  # the suggestions that are new or changed since


@dataclass(frozen=True)
class SourceFigures:
    name: str
    column: str | None
    certainty_column: str | None
    rows: int
    overruled: int
    corrected: int
    confirmed: int
    estimated_accuracy: float | None  # the model's
    confusions: list[Confusion]
    score: SourceScore | None


@dataclass(frozen=True)
class SuggestionFigures:
    """The counts are of each row's leading suggestion."""

    rows: int
    overruled: int  # by LAND, on rows without an answer
    corrected: int  # by an answer
    confirmed: int
    errors_left: float  # a forecast, for all rows without an answer
    sources: list[SourceFigures]


def figures(
    labels: Labels, audit: AuditReport | None, accuracies: Mapping[str, float], errors_left: float
) -> SuggestionFigures:
    """`audit` is one that stands."""
    suggested, sources = labels.state.suggested, []
    for name, source in suggested.sources.items():
        compared, columns = Comparison(labels, source.class_ids), source.columns
        sources.append(
            SourceFigures(
                name=name,
                column=columns.labels if columns else None,
                certainty_column=columns.certainty if columns else None,
                estimated_accuracy=accuracies.get(name),
                confusions=compared.confusions,
                score=score(source, audit) if audit else None,
                **compared.counts,
            )
        )
    counts = Comparison(labels, suggested.class_ids).counts
    return SuggestionFigures(errors_left=errors_left, sources=sources, **counts)


def score(source: Source, audit: AuditReport) -> SourceScore | None:
    """The sample speaks for the rows that it was drawn from, and people's answers for the others.

    A suggestion that came after the audit began may have been made with its answers in sight, so it is left
    out. None if the source then had no row of the sample.
    """
    progress, state = audit.progress, audit.state
    if audit.frozen is None or progress.design.version is None:
        return None
    then = source.until(progress.design.version).class_ids
    sample = [SampledRow(e.row, int(then[e.row]), e.blind, e.present) for e in progress.uniform]
    own = [each for each in sample if each.label != NONE]
    drawn_from = np.zeros(len(then), bool)
    drawn_from[: audit.frozen.rows] = audit.frozen.unpack()[0] >= 0
    population = int(np.count_nonzero(drawn_from & (then != NONE)))
    tally = tally_of(population, ((each.label, each.answer) for each in own))
    if (estimate := tally.estimate()) is None:
        return None
    if audit.proof:
        covered = np.array([each.label != NONE for each in sample], bool)
        skipped = covered & np.array([each.answer is None for each in sample], bool)
        wrong = covered & np.array([each.answer not in (None, each.label) for each in sample], bool)
        estimate = estimate_from(progress.draws, wrong, skipped, covered, population)
    known = [
        bool(then[row] == class_id)
        for row, class_id in state.answers.items()
        if then[row] != NONE and not drawn_from[row] and row not in state.ledger.unsure
    ]
    rows, shares = population + len(known), (estimate.accuracy, *estimate.interval_all_rows)
    accuracy, low, high = ((sum(known) + population * share) / rows for share in shares)
    later = int(np.count_nonzero(source.class_ids != then))
    return SourceScore(audit.number, rows, tally.answered, tally.correct, accuracy, (low, high), later)
