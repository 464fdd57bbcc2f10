"""A labelling session's results as one HTML file, with no script and no link to any other."""

from collections import Counter
from importlib.metadata import version

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app.resources import STATIC, TEMPLATES
from app.services.review import team
from app.services.trust.audited import Audited
from app.services.trust.audits import AuditReport
from app.store.db.models import now
from app.views.figures import Figures

SHEETS = ("theme", "base", "results")
WAYS = {
    "answer": "Answered singly",
    "find": "Answered while seeking a class",
    "grid": "Confirmed in a grid",
    "paint": "Painted",
    "audit": "Answered in audits",
    "imported": "Imported",
    "ruling": "Settled by an administrator",
}

_environment = Environment(
    loader=FileSystemLoader(TEMPLATES), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
_environment.filters["grouped"] = "{:,}".format


def report_html(audited: Audited, audit: AuditReport, accuracy: float) -> str:
    state = audited.labels.state
    ways = Counter(entry.via or entry.kind for entry in state.ledger.answers.values())
    return _environment.get_template("results/report.html").render(
        figures=Figures.of(audited, audit, accuracy),
        state=state,
        manifest=state.prepared.rows.manifest,
        settings=vars(state.prepared.geometry.settings),
        recipe=state.dataset.recipe or {},
        ways=[(WAYS.get(way, way), count) for way, count in ways.most_common()],
        answers_by_class=Counter(state.answers.values()),
        team=team.contributions(state),
        agreement=team.agreement(state),
        stratified=audited.findings.frozen is not None,
        version=version("land-labelling"),
        made=now(),
        style="".join((STATIC / "css" / f"{sheet}.css").read_text(encoding="utf-8") for sheet in SHEETS),
    )
