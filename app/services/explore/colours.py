"""The colours of a session's map: by label, by confidence, by upload, or by a column."""

from dataclasses import replace

import numpy as np

from app.errors import Invalid
from app.phrases import shortened
from app.services.data.maps import Colouring, Map
from app.services.explore.filters import Matches
from app.services.explore.sight import Sight
from app.services.explore.uploads import upload_of
from app.services.search.columns import Column, column_named
from app.session.class_names import colour_at
from app.session.tags import NO_TAGS_COLOUR
from app.store.db.models import NO_TAGS
from land_core.numerics.arrays import Ints

MOST_VALUES = 20  # of a column, that get a colour of their own
FEW_NUMBERS = 10  # so few different numbers are coloured as categories
OTHER_COLOUR = "#8a8f98"
COLUMN = "column:"  # comes before a column's name


def colouring(chart: Map, sight: Sight, colour: str) -> Colouring:
    if colour in ("label", "confidence"):
        return replace(_by_label(chart, sight), by_confidence=colour == "confidence")
    if colour == "upload":
        names = [sight.state.dataset.name, *(added.name for added in sight.rows.manifest.additions)]
        groups = [(name, colour_at(at)) for at, name in enumerate(names)]
        return Colouring(groups, upload_of(sight.rows.manifest, chart.rows) + 1)
    if not colour.startswith(COLUMN):
        raise Invalid(f"Colour the map by label, confidence, upload, or {COLUMN}NAME.")
    return _by_column(column_named(sight.rows, colour.removeprefix(COLUMN)), chart.rows)


def passing_points(chart: Map, found: Matches) -> np.ndarray:
    """Whether each drawn point stands for any row that passes the filter."""
    return np.bincount(chart.places(np.flatnonzero(found.passing)), minlength=len(chart.rows)) > 0


def _by_label(chart: Map, sight: Sight) -> Colouring:
    """A point shows the answer on any row that it stands for. The answers that train the model are marked."""
    state, prediction = sight.state, sight.labels.prediction
    code_of = {class_id: code for code, class_id in enumerate(state.classes, 1)}
    rows, shown = chart.rows, prediction.codes >= 0
    answered = np.flatnonzero(prediction.answered & shown)
    rows[chart.places(answered)] = answered
    # Of several tags, a point shows the rarest. The group after the classes is that of rows with none.
    counts = sight.labels.counts if state.multilabel else {}
    rarest = (
        min(state.classes.tags_of(own), key=lambda at: (counts.get(at), at), default=0)
        for own in prediction.classes
    )
    codes = np.array([*(code_of.get(at, len(code_of) + 1) for at in rarest), 0])[prediction.codes[rows]]
    taught = np.fromiter(state.training_labels, np.intp)
    groups = [(known.name, known.colour) for known in state.classes.values()]
    groups += [(NO_TAGS, NO_TAGS_COLOUR)] * state.multilabel
    marked = np.unique(chart.places(taught[shown[taught]]))
    return Colouring(groups, codes, prediction.confidence[rows], marked, sight.note)


def _by_column(column: Column, rows: Ints) -> Colouring:
    if column.numbers is not None and not column.is_category:
        values = column.numbers[rows].astype(np.float64)
        known = np.isfinite(values)
        if len(np.unique(values[known])) > FEW_NUMBERS:
            # A few wild values would otherwise leave all the rest one colour.
            low, high = np.quantile(values[known], [0.01, 0.99], method="nearest")
            low, high = (low, high) if low < high else (values[known].min(), values[known].max())
            shades = ((values / 2 - low / 2) / (high / 2 - low / 2)).clip(0, 1)
            return Colouring([], known.astype(np.intp), shades, scale=(column.text(low), column.text(high)))
    names, codes = column.categories(rows, MOST_VALUES)
    groups = [(shortened(name, 60), colour_at(at)) for at, name in enumerate(names)]
    if codes.max() == len(names):
        groups.append(("All other values", OTHER_COLOUR))
    return Colouring(groups, codes + 1)
