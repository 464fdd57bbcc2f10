"""The Jinja2 environment. It always escapes users' text, and treats a misspelt name as an error."""

from functools import partial
from math import ceil, floor, isfinite

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app.exports.formats import formats_for
from app.phrases import counted, exact_percentage
from app.resources import TEMPLATES
from app.services.data.demos import DEMOS
from app.services.explore.markers import named_features, row_markers
from app.services.themes.finding import seeks_misfits
from app.views.answering import hiding, keys_of, scheme_of, suggested_for
from app.views.kinds.text import direction, passages
from app.views.manual import GUIDES
from app.views.options import in_page_words, reworded
from app.views.reading import file_fields

# The pages under the Explore and Settings tabs, by their routes.
EXPLORE_PARTS = {
    "explore_page": "Rows",
    "notes_page": "Notes",
    "uploads_page": "Uploads",
    "duplicates_page": "Duplicates",
}
SETTINGS_PARTS = {
    "settings_page": "Session",
    "classes_page": "Classes",
    "team_page": "Team",
    "import_page": "Import",
    "language_model_page": "Language model",
    "dataset_page": "Dataset",
}


def percentage(share: float, decimals: int = 0) -> str:
    """Format a share, without rounding a small one down to 0% or a large one up to 100%."""
    least = 1 / 10 ** (decimals + 2)
    if 0 < share < least:
        return f"<{least:.{decimals}%}"
    return f">{1 - least:.{decimals}%}" if 1 - least < share < 1 else f"{share:.{decimals}%}"


def roughly(forecast: float) -> int:
    """Two significant figures, and at least 1."""
    return max(1, round(float(f"{forecast:.2g}")))


def brief(value: float) -> str:
    """A measurement to about three figures."""
    if not isfinite(value):
        return "–"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.{2 if abs(value) < 1 else 3}g}"


def percent_range(ends: tuple[float, float]) -> str:
    """Rounded outwards, so that the interval shown holds the exact one."""
    low, high = floor(round(1000 * ends[0], 6)), ceil(round(1000 * ends[1], 6))
    return f"{low / 10:.1f} to {high / 10:.1f}%"


environment = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
environment.globals.update(
    demos=DEMOS,
    explore_parts=EXPLORE_PARTS,
    file_fields=file_fields(),
    formats_for=formats_for,
    guides=GUIDES,
    hiding=hiding,
    keys_of=keys_of,
    named_features=named_features,
    percent=partial(percentage, decimals=1),
    percent_range=percent_range,
    row_markers=row_markers,
    scheme_of=scheme_of,
    seeks_misfits=seeks_misfits,
    settings_parts=SETTINGS_PARTS,
    suggested_for=suggested_for,
)
environment.filters.update(
    brief=brief,
    counted=counted,
    direction=direction,
    exact_percentage=exact_percentage,
    grouped="{:,}".format,
    in_page_words=in_page_words,
    passages=passages,
    percentage=percentage,
    reworded=reworded,
    roughly=roughly,
)
