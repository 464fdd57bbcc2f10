"""A labelling session's results as one HTML file, with no script and no link to any other."""

from collections import Counter
from importlib.metadata import version

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app.errors import Conflict
from app.phrases import counted, listing, quote
from app.resources import STATIC, TEMPLATES
from app.services.review import team
from app.services.trust.claims import NO_AUDIT, Claims
from app.session.machines import LONGEST_NAME
from app.store.db.models import now
from app.views.figures import shown

SHEETS = ("theme", "base", "results")
WAYS = {
    "answer": "Answered singly",
    "find": "Answered while seeking a class",
    "grid": "Confirmed in a grid",
    "paint": "Painted",
    "audit": "Answered in audits",
    "imported": "Imported",
    "file": "Imported as corrections",
    "machine": "Answered by a machine",
    "ruling": "Settled by an administrator",
}

_environment = Environment(
    loader=FileSystemLoader(TEMPLATES), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
_environment.filters.update(counted=counted, grouped="{:,}".format)


def report_html(claims: Claims, accuracy: float) -> str:
    if claims.audit is None or claims.audit.claim is None:
        raise Conflict(NO_AUDIT)
    state = claims.labels.state
    ways = Counter(entry.via or entry.kind for entry in state.ledger.answers.values())
    return _environment.get_template("results/report.html").render(
        shown(claims, accuracy),
        sources=_sources(claims),
        manifest=state.prepared.rows.manifest,
        settings=vars(state.prepared.geometry.settings),
        recipe=state.dataset.recipe or {},
        ways=[(WAYS.get(way, way), count) for way, count in ways.most_common()],
        answers_by_class=Counter(state.answers.values()),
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
        (rows.answered, "labelled by people"),
        (rows.disputed, "labelled by people who disagree"),
        (rows.imported, "imported from a file"),
        (rows.machine, f"labelled by a program ({listing(machines)})"),
        (rows.propagated, "given a label by propagation"),
        (rows.aside, "set aside as junk"),
        (rows.unlabelled, "left without a label"),
    )
    return listing([f"{counted(count, 'was', 'were')} {how}" for count, how in parts if count], len(parts))
