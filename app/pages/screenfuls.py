"""The screenful that the Label page shows, and the query that narrows it."""

from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import BaseModel, Field, field_validator

from app.services.labelling.checking import outlook
from app.services.review.rows import RowFilter, Source
from app.views.kinds import preview_of
from app.wiring import Services


class ScreenfulQuery(BaseModel):
    class_id: int | None = None
    source: Source | None = None
    min_percent: float | None = Field(None, ge=0, le=100)
    max_percent: float | None = Field(None, ge=0, le=100)
    max_confidence: float | None = Field(None, ge=0, le=1)  # unrounded, for links that LAND writes
    uncertified: float | None = Field(None, gt=0, lt=1)  # an accuracy, whose certified rows are left out
    region: str | None = None
    columns: list[int] = []

    @field_validator("class_id", "source", "min_percent", "max_percent", "region", mode="before")
    @classmethod
    def _blank_is_any(cls, value: Any) -> Any:
        return None if value == "" else value

    @property
    def row_filter(self) -> RowFilter:
        least, most = (None if end is None else end / 100 for end in (self.min_percent, self.max_percent))
        most = most if self.max_confidence is None else self.max_confidence
        return RowFilter(self.class_id, self.source, least, most, self.region)


def screenful(services: Services, session_id: str, annotator: str, query: ScreenfulQuery) -> dict[str, Any]:
    """What check/screenful.html needs. `batch` is None if no row is left to show."""
    claims = services.audits.claims(session_id)
    wanted = replace(query.row_filter, unseen=not claims.rows.propagated)
    if query.uncertified is not None and claims.audit and claims.audit.stands:
        wanted = replace(wanted, without=~claims.certified(query.uncertified).rest.rows, unseen=True)
    batch = services.checking.next(session_id, annotator, None, wanted)
    labels = services.sessions.labels(session_id)
    return {
        "screen": "screenful",
        "state": labels.state,
        "batch": batch,
        "filtered": query.row_filter != RowFilter() or query.uncertified is not None,
        "labelled": any(labels.counts.values()),
        "outlook": outlook(labels, wanted),
        "preview_of": partial(preview_of, labels.state.rows),
    }
