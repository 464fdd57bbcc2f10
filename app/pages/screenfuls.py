"""The screenful that the Label page shows, and the query that narrows it."""

from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import Field, field_validator

from app.services.explore.filters import LabelFilter
from app.services.labelling.checking import outlook
from app.services.review.rows import RowFilter
from app.views.kinds import preview_of
from app.wiring import Services


class ScreenfulQuery(LabelFilter):
    uncertified: float | None = Field(None, gt=0, lt=1)  # an accuracy, whose certified rows are left out
    columns: list[int] = Field([])

    @field_validator("class_id", "source", "min_percent", "max_percent", "region", mode="before")
    @classmethod
    def _blank_is_any(cls, value: Any) -> Any:
        return None if value == "" else value


def screenful(services: Services, session_id: str, annotator: str, query: ScreenfulQuery) -> dict[str, Any]:
    """What check/screenful.html needs. `batch` is None if no row is left to show."""
    claims = services.audits.claims(session_id)
    wanted = replace(query.of_labels, unseen=not claims.rows.propagated)
    if query.uncertified is not None and claims.audit and claims.audit.stands:
        wanted = replace(wanted, without=~claims.certified(query.uncertified).rest.rows, unseen=True)
    batch = services.checking.next(session_id, annotator, None, wanted)
    labels = services.sessions.labels(session_id)
    return {
        "screen": "screenful",
        "state": labels.state,
        "batch": batch,
        "filtered": query.of_labels != RowFilter() or query.uncertified is not None,
        "labelled": any(labels.counts.values()),
        "outlook": outlook(labels, wanted),
        "preview_of": partial(preview_of, labels.state.rows),
    }
