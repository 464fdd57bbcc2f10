"""What Explore lists: a page of the rows that pass its filter, of suspicious answers, or of the history."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from app.services.explore.filters import Filter, Matches
from app.services.review.history import folded_history
from app.services.review.rows import described, ranked_slice
from app.services.search.columns import Column, column_named, column_names
from app.services.trust.advice import Trust
from app.store.rows import Rows
from app.views.columns import column_order

PAGE_SIZE = 50
MOST_OFFERED, MOST_VALUES = 2000, 100  # columns, and a column's values. An address can name any other
HINTS = {"date": "2024-03-31 or >2024-03-31", "number": "40, >40 or 30..40"}


class ExploreQuery(Filter):
    view: Literal["list", "grid", "suspects", "history"] = "list"
    page: int = Field(1, ge=1)
    columns: list[int] = Field([])  # those shown of a table, by position
    sort: int | None = None  # a column's position
    descending: bool = False
    action: int | None = None  # the history of one step, row by row


@dataclass(frozen=True)
class Listing:
    total: int
    page: int
    items: list[Any]

    @property
    def offset(self) -> int:
        return (self.page - 1) * PAGE_SIZE

    @property
    def last_page(self) -> int:
        return max(1, -(-self.total // PAGE_SIZE))


def listing(trust: Trust, found: Matches, choices: ExploreQuery, page: int) -> Listing:
    sight, offset = found.sight, (page - 1) * PAGE_SIZE
    state, narrows = sight.state, choices.narrows
    if choices.view == "history":
        lines = folded_history(
            state, offset, PAGE_SIZE, lambda line: not narrows or found.passing[line.row], choices.action
        )
        listed = Listing(lines.total, page, lines.entries)
    elif choices.view == "suspects":
        shown = found.passing & (sight.labels.prediction.codes >= 0)
        suspects = [suspect for suspect in trust.suspects(state.session.id) if shown[suspect.row]]
        suspects.sort(key=lambda suspect: suspect.row in state.ledger.reaffirmed)
        listed = Listing(len(suspects), page, suspects[offset : offset + PAGE_SIZE])
    else:
        rows = found.rows
        on_page = rows[ranked_slice(_sort_keys(found, choices), offset, PAGE_SIZE)].tolist()
        listed = Listing(len(rows), page, [described(sight.labels, row) for row in on_page])
    # The page's last rows may just have been answered, and have left the list.
    return listed if page <= listed.last_page else listing(trust, found, choices, listed.last_page)


def _sort_keys(found: Matches, choices: ExploreQuery) -> np.ndarray:
    if choices.sort is not None:
        return column_order(found.sight.rows, choices.sort, choices.descending)[found.rows]
    if found.ranked is not None:
        return np.zeros(len(found.ranked))
    confidence = found.sight.labels.prediction.confidence[found.rows]
    return -confidence if choices.descending else confidence


def offered_columns(rows: Rows) -> list[tuple[str, str]]:
    """The columns to filter and colour by, each with a hint at what to type."""
    named = list(column_names(rows).items())[:MOST_OFFERED]
    roles = (Column(rows, at).role if rows.manifest.columns else "number" for at, _ in named)
    return [(name, HINTS.get(role, "Words or a value")) for (_, name), role in zip(named, roles, strict=True)]


def offered_values(rows: Rows, name: str) -> list[str]:
    column = column_named(rows, name)
    return column.categories(slice(None), MOST_VALUES)[0] if column.is_category else []
