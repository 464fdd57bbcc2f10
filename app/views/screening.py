"""A search's account as the results page shows it, as a flow diagram, and as one self-contained file."""

from collections.abc import Sequence
from importlib.metadata import version
from textwrap import wrap
from typing import Any, NamedTuple

from app.resources import STATIC
from app.services.review.screening import Screening, screening
from app.session.state import State
from app.store.db.models import now
from app.views.drawing import ticks
from app.views.templates import environment

MOST_STEPS = 200  # drawn in the recall curve
# The flow diagram's measures: characters to a line, and pixels.
COLUMNS, LINE, PADDING, GAP = 42, 18, 12, 32
SHEETS = ("theme", "base", "results")


class Stage(NamedTuple):
    """A box of the flow diagram, with the box to its right that leaves the flow."""

    phase: str
    top: int
    height: int
    kept: list[str]
    lost: list[str]


def staircase(found_at: Sequence[int], read: int) -> list[tuple[float, float]]:
    """Members found against rows read, in percent of the plot's width and height from its top left corner."""
    corners = [(0.0, 100.0)]
    for found in reversed(range(len(found_at), 0, -(len(found_at) // MOST_STEPS + 1))):
        across = round(100 * found_at[found - 1] / read, 1)
        corners += [(across, corners[-1][1]), (across, round(100 - 100 * found / len(found_at), 1))]
    return [*corners, (100.0, corners[-1][1])]


def _box(title: str, count: int, parts: Sequence[tuple[str, int]] = ()) -> list[str]:
    lines = []
    for text, number in [(title, count), *((f"– {text}", number) for text, number in parts if number)]:
        printable = "".join(filter(str.isprintable, text))
        lines += wrap(f"{printable} (n\xa0=\xa0{number:,})", COLUMNS)
    return lines


def _stages(state: State, account: Screening) -> list[Stage]:
    flow = account.flow
    sources = [(source.name or state.dataset.name, source.records) for source in account.sources]
    removed = [("Duplicate records", flow.duplicates), ("Blank, or marked as junk", flow.removed)]
    has_reasons = any(reason for reason, _ in flow.reasons)
    reasons = [(reason or "No reason given", count) for reason, count in flow.reasons if has_reasons]
    boxes = [
        (
            "Identification",
            _box("Records identified", flow.identified, sources),
            _box("Records removed before screening", flow.duplicates + flow.removed, removed),
        ),
        (
            "Screening",
            _box("Records to screen", flow.distinct),
            _box("Records not screened", flow.not_screened, [("Of these, skipped", flow.skipped)]),
        ),
        ("", _box("Records screened", flow.screened), _box("Records excluded", flow.excluded, reasons)),
        (
            "Retained",
            _box("Reports sought for retrieval", flow.included, [("Of these, in dispute", flow.disputed)]),
            [],
        ),
    ]
    stages, top = [], PADDING
    for phase, kept, lost in boxes:
        stages.append(Stage(phase, top, LINE * max(len(kept), len(lost)) + 2 * PADDING, kept, lost))
        top += stages[-1].height + GAP
    return stages


def screening_context(state: State) -> dict[str, Any]:
    """What the templates in screening/ expect."""
    account = screening(state)
    recall = account.recall
    return {
        "account": account,
        "sought": state.sought,
        "recall": recall,
        "stages": _stages(state, account),
        "line": LINE,
        "padding": PADDING,
        "steps": staircase(recall.found_at, recall.read),
        "axes": [{"ticks": ticks(0, max(1, most), smallest_step=1)} for most in (recall.read, recall.found)],
        "version": version("land-labelling"),
    }


def flow_svg(state: State) -> str:
    return environment.get_template("screening/flow.html").render(screening_context(state))


def screening_html(state: State) -> str:
    style = "".join((STATIC / "css" / f"{sheet}.css").read_text(encoding="utf-8") for sheet in SHEETS)
    template = environment.get_template("screening/report.html")
    return template.render(screening_context(state), state=state, made=now(), style=style)
