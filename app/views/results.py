"""A session's claims as the results page shows them, and as a report in one self-contained HTML file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from app.errors import Conflict, Invalid
from app.exports.figure import write_figure
from app.exports.rasters import ClassMap
from app.exports.shares import PANELS
from app.phrases import counted, listing, quote
from app.resources import STATIC
from app.services.reference.accuracies import accuracies
from app.services.review import team
from app.services.trust import certifying, results
from app.services.trust.audit_report import who_answered
from app.services.trust.claims import NO_AUDIT, Claims
from app.session.machines import LONGEST_NAME
from app.session.state import State
from app.store.db.model_runs import ModelRun
from app.store.db.models import now
from app.views.drawing import data_url
from app.views.templates import environment

MATRIX_CLASSES = 12  # with more, the confusions are listed instead
AREA_UNITS = ((1e7, 1e6, "km²"), (1e5, 1e4, "ha"), (0, 1, "m²"))  # least area, m² a unit, and symbol
SHEETS = ("theme", "base", "results")


@dataclass(frozen=True)
class Figures:
    shares: results.Shares
    quality: results.Qualities
    certified: certifying.Certified | None
    relabelled: int | None

    @classmethod
    def of(cls, claims: Claims, accuracy: float) -> "Figures | None":
        """None unless an audit stands."""
        try:
            # A proving audit speaks of all labels together. A second claim, on some of them, would confuse.
            certifies = not (claims.evidence.audit.proof or claims.labels.state.multilabel)
            certified = claims.certified(accuracy) if certifies else None
            return cls(claims.shares, claims.quality, certified, claims.evidence.relabelled)
        except Conflict:
            return None

    @property
    def area_unit(self) -> tuple[float, str]:
        whole = (self.shares.pixel_area or 0) * self.shares.rows
        return next((size, sign) for least, size, sign in AREA_UNITS if whole >= least)

    @property
    def matrix(self) -> tuple[list[str], Counter[tuple[str, str]]] | None:
        """The confusion matrix: the classes, and counts by (label, answer). None if the classes are many."""
        cells = Counter({(cell.label, cell.answer): cell.sampled for cell in self.quality.confusion})
        met = [name for pair in cells for name in pair]
        names = [*dict.fromkeys([*(c.name for c in self.quality.classes if c.labelled or c.members), *met])]
        return (names, cells) if len(names) <= MATRIX_CLASSES else None


def has_class_map(state: State) -> bool:
    return state.dataset.kind == "scene" and not state.multilabel


def results_context(claims: Claims, accuracy: float) -> dict[str, Any]:
    """What the templates in results/ expect."""
    figures = Figures.of(claims, accuracy)
    return {
        "state": claims.labels.state,
        "claims": claims,
        "who": who_answered(claims.labels.state),
        "audit": claims.audit if claims.audit and claims.audit.claim else None,
        "figures": figures,
        "proof": claims.proof(claims.target),
        "certifies": bool(figures and figures.certified),
        "row_counts": _row_counts(claims, figures),
        "accuracies": accuracies(claims) if has_class_map(claims.labels.state) else None,
    }


def groups_context(claims: Claims, by: str, offset: int) -> dict[str, Any]:
    """What results/by_group.html expects. `offset` counts the larger classes that come before the chart's."""
    state, shares, problem = claims.labels.state, None, None
    try:
        shares = claims.shares_by(by) if by else None
    except Invalid as error:
        problem = str(error)
    except Conflict:
        pass  # No audit stands, so the page offers one.
    return {
        "state": state,
        "by": by,
        "shares": shares,
        "problem": problem,
        "can_audit": bool(claims.rows.unseen and not state.audit and not state.prepared.sample),
        "offset": offset if shares and offset < len(shares.classes) else 0,
        "panels": PANELS,
        "fewest_sampled": results.FEWEST_SAMPLED,
    }


def _row_counts(claims: Claims, figures: Figures | None) -> list[tuple[str, str, int]]:
    """Divide all rows into parts, each as (element ID, title, count). Empty minor parts are left out."""
    rows, found = claims.rows, figures.certified if figures else None
    who = who_answered(claims.labels.state)
    parts = [("answered", f"Answered by {who}", rows.answered), ("disputed", "Disputed", rows.disputed)]
    if found:
        parts += [
            ("certified", "Certified", found.count),
            ("rest", "Left to check", found.rest.count),
            ("skipped", "Skipped", found.skipped),
            ("imported", "Imported, not audited", found.left_out),
        ]
    else:
        by_filter = len(claims.labels.state.ledger.by_filter)
        parts += [
            ("imported", "Imported", rows.imported - by_filter),
            ("by-filter", "Labelled by a filter", by_filter),
            ("machine", "Answered by a machine", rows.machine),
            ("propagated", "Propagated", rows.propagated),
        ]
    outside = len(claims.labels.state.ledger.outside)
    parts += [("aside", "Junk", rows.aside - outside), ("outside", "Outside the study area", outside)]
    parts.append(("unlabelled", "No label", rows.unlabelled))
    return [part for part in parts if part[2] or part[0] in ("answered", "certified", "rest")]


def report_html(claims: Claims, accuracy: float, model_runs: Sequence[ModelRun]) -> str:
    state, context = claims.labels.state, results_context(claims, accuracy)
    if not (context["accuracies"] or context["audit"] or context["proof"]):
        raise Conflict(NO_AUDIT)
    shows_map = has_class_map(state) and not state.audit  # an open audit must not see the labels
    figure = next(write_figure(ClassMap.of(claims.labels), "png")) if shows_map else None
    ways = Counter(entry.way.title for entry in state.ledger.answers.values())
    return environment.get_template("results/report.html").render(
        context,
        figure=figure and data_url(figure),
        sources=_sources(claims),
        model_runs=model_runs,
        manifest=state.prepared.rows.manifest,
        settings=vars(state.prepared.geometry.settings),
        recipe=state.dataset.recipe or {},
        ways=ways.most_common(),
        answers_by_class=Counter(at for each in state.answers.values() for at in state.classes.tags_of(each)),
        team=team.contributions(state),
        agreement=team.agreement(state),
        version=version("land-labelling"),
        made=now(),
        style="".join((STATIC / "css" / f"{sheet}.css").read_text(encoding="utf-8") for sheet in SHEETS),
    )


def _sources(claims: Claims) -> str:
    """Where all labels came from, as the rest of a sentence that begins "Of these"."""
    rows, ledger = claims.rows, claims.labels.state.ledger
    machines = sorted({quote(ledger.answers[row].annotator, LONGEST_NAME + 20) for row in ledger.by_machine})
    parts = (
        (rows.answered - (read := len(ledger.by_reference - {*ledger.disputed})), "labelled by people"),
        (read, "read from a reference when asked for"),
        (rows.disputed, "labelled by people who disagree"),
        (rows.imported - len(ledger.by_filter), "imported from a file"),
        (len(ledger.by_filter), "labelled together by a filter"),
        (rows.machine, f"labelled by a program ({listing(machines)})"),
        (rows.propagated, "given a label by propagation"),
        (rows.aside - len(ledger.outside), "marked as junk"),
        (len(ledger.outside), "left out as outside the study area"),
        (rows.unlabelled, "left without a label"),
    )
    return listing([f"{counted(count, 'was', 'were')} {how}" for count, how in parts if count], len(parts))
