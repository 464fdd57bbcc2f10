"""Class shares as a table and as a chart, for all rows or for each group."""

import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from app.errors import Invalid
from app.exports.figure import WIDTH, drawn
from app.phrases import printable, shortened
from app.services.trust.results import ClassShare, Segment, Shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Line = Sequence[str | int | float]
TOO_SMALL = "Too few audited rows"
PANELS, PANELS_ACROSS, MOST_LINES = 12, 3, 60
LINE_HEIGHT, PANEL_HEIGHT, TITLE_HEIGHT = 0.19, 1.3, 0.45  # in inches
MOST_DATES = 6  # that an axis names
COLOUR, FAINT = "#1f5fbf", "#9aa1ab"


def share_table(shares: Shares) -> list[Line]:
    """A header, and then a line for each class in all rows and in each group."""
    lines: list[Line] = [
        ("Group", "Rows", "Audited", "Class", "Share", "Low (95%)", "High (95%)", "By labels", "Note")
    ]
    whole = Segment("All rows", None, shares.rows, shares.sampled, False, shares.classes)
    for group in [whole, *(shares.segments or ())]:
        name = group.title if group is whole else f"{shares.by}: {group.title}"
        note = TOO_SMALL if group.too_small else ""
        for each in shares.largest_first(group):
            low, high = (
                way(round(1e4 * end, 6)) / 1e4
                for way, end in zip((math.floor, math.ceil), each.interval, strict=True)
            )
            figures = round(each.share, 4), low, high, round(each.labelled_share, 4)
            lines.append((name, group.rows, group.sampled, each.name, *figures, note))
    return lines


def share_chart(shares: Shares, kind: Literal["png", "svg"], offset: int = 0) -> bytes:
    """Of the largest classes after the first `offset`. With groups, each class has a panel."""
    classes = shares.largest_first()[offset : offset + (PANELS if shares.segments else MOST_LINES)]
    if not classes:
        raise Invalid(f"There are only {len(shares.classes):,} classes, so the offset must be lower.")
    return drawn(partial(_by_group if shares.segments else _of_all_rows, shares, classes), kind)


def _of_all_rows(shares: Shares, classes: list[ClassShare]) -> "Figure":
    figure, (axes,) = _panels(1, LINE_HEIGHT * (len(classes) + 1))
    _marks(axes, np.arange(len(classes)), classes, np.zeros(len(classes), bool), upright=False)
    _axes_with_names(axes, [_name(each.name) for each in classes], max(each.interval[1] for each in classes))
    axes.set_xlabel(f"Share of all {shares.rows:,} rows")
    _caption(figure, shares, [])
    return figure


def _by_group(shares: Shares, classes: list[ClassShare]) -> "Figure":
    every = shares.segments or []
    dated = [group for group in every if group.start]
    groups, column = dated or every, _name(shares.by or "")
    small = np.array([group.too_small for group in groups])
    places = np.array([group.start.toordinal() if group.start else at for at, group in enumerate(groups)])
    figure, panels = _panels(len(classes), PANEL_HEIGHT if dated else LINE_HEIGHT * (len(groups) + 0.5))
    by_class = [[group.of(whole.class_id) for group in groups] for whole in classes]
    # The wide intervals of groups that are too small may run off the axis, or they would flatten the rest.
    most = max(
        each.share if is_small and not small.all() else each.interval[1]
        for found in by_class
        for each, is_small in zip(found, small, strict=True)
    )
    for at, (axes, whole, found) in enumerate(zip(panels, classes, by_class, strict=True)):
        axes.set_title(textwrap.fill(_name(whole.name, 60), 32), loc="left", fontsize=8, fontweight="bold")
        (axes.axhline if dated else axes.axvline)(whole.share, color="black", linewidth=0.6, linestyle=":")
        _marks(axes, places, found, small, upright=bool(dated))
        if dated:
            _axes_with_dates(axes, places, groups, most)
        else:
            _axes_with_names(axes, [f"{_name(group.title)} ({group.rows:,})" for group in groups], most)
        is_first, is_lowest = at % PANELS_ACROSS == 0, at + PANELS_ACROSS >= len(classes)
        axes.tick_params(labelleft=is_first, labelbottom=is_lowest)
        titles = (column, "Share of rows") if dated else ("Share of the group’s rows", f"{column} (rows)")
        axes.set(xlabel=titles[0] * is_lowest, ylabel=titles[1] * is_first)
    notes = ["The dotted line is the share of all rows."]
    if any(all(each.interval[0] == each.interval[1] for each in group.classes) for group in groups):
        notes.append("A group whose rows were all answered has no interval.")
    if small.any():
        notes.append("A hollow dot marks a group with too few audited rows to say much.")
    if undated := sum(group.rows for group in every if dated and not group.start):
        notes.append(f"Rows without a date are left out: {undated:,}.")
    _caption(figure, shares, notes, below=0.85 if dated else 0.55)
    return figure


def _panels(count: int, height: float) -> tuple["Figure", list["Axes"]]:
    """Places are in inches, down from the top. The saved file is cut to fit."""
    from matplotlib.figure import Figure

    figure, across, gap = Figure(figsize=(1, 1)), min(count, PANELS_ACROSS), 0.25
    pitch, lowest = (WIDTH - 1) / across, (count - 1) // across
    corners = (
        (at % across * pitch, (lowest - at // across) * (height + TITLE_HEIGHT)) for at in range(count)
    )
    panels = [figure.add_axes((*corner, pitch - gap, height)) for corner in corners]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_linewidth(0.5)
        axes.tick_params(width=0.5, length=2)
        axes.set_axisbelow(True)
    return figure, panels


def _marks(
    axes: "Axes", places: np.ndarray, found: list[ClassShare], small: np.ndarray, *, upright: bool
) -> None:
    """A dot for each share, on a line for its interval."""
    share, low, high = np.array([(each.share, *each.interval) for each in found]).T
    colours = np.where(small, FAINT, COLOUR).tolist()
    (axes.vlines if upright else axes.hlines)(places, low, high, colors=colours, linewidth=1.1)
    if upright:
        axes.plot(places, share, color=COLOUR, linewidth=0.5)
    x, y = (places, share) if upright else (share, places)
    fills = np.where(small, "white", COLOUR).tolist()
    axes.scatter(x, y, s=14, c=fills, edgecolors=colours, linewidths=0.9, zorder=3, clip_on=False)


def _axes_with_names(axes: "Axes", names: list[str], most: float) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    _percentages(axes, "x", most)


def _axes_with_dates(axes: "Axes", places: np.ndarray, groups: list[Segment], most: float) -> None:
    named = [0]
    for at, place in enumerate(places):
        if (place - places[named[-1]]) * MOST_DATES > np.ptp(places):
            named.append(at)
    names = [_name(groups[at].value) for at in named]
    axes.set_xticks(places[named], names, rotation=40, ha="right", rotation_mode="anchor")
    _percentages(axes, "y", most)


def _percentages(axes: "Axes", along: Literal["x", "y"], most: float) -> None:
    from matplotlib.ticker import MaxNLocator

    axis = axes.xaxis if along == "x" else axes.yaxis
    axes.set(**{f"{along}lim": (0, min(max(1.05 * most, 0.01), 1))})
    axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    axes.grid(axis=along, color="#e3e6ea", linewidth=0.5)


def _caption(figure: "Figure", shares: Shares, notes: list[str], below: float = 0.55) -> None:
    amended = ", as amended" if shares.claim.reasons else ""
    first = f"Shares are corrected by audit {shares.audit}{amended}, and lines are 95% intervals."
    figure.text(0, -below, textwrap.fill(" ".join([first, *notes]), 110), va="top", fontsize=7, color="#555")


def _name(text: str, longest: int = 36) -> str:
    return printable(shortened(text, longest)).rstrip()
