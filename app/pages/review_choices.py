"""What the address of the review page, or of a screenful, asks for."""

from typing import Any, Literal
from urllib.parse import urlencode

from pydantic import BaseModel, Field, field_validator

from app.services.review.rows import RowFilter, Source


class Choices(BaseModel):
    tab: Literal["labels", "grid", "suspects", "history"] = "labels"
    page: int = Field(1, ge=1)
    class_id: int | None = None
    source: Source | None = None
    min_percent: float | None = Field(None, ge=0, le=100)
    max_percent: float | None = Field(None, ge=0, le=100)
    max_confidence: float | None = Field(None, ge=0, le=1)  # exact, for links that LAND writes
    uncertified: float | None = Field(None, gt=0, lt=1)  # an accuracy, whose certified rows are left out
    region: str | None = None
    columns: list[int] = []
    sort: int | None = None  # a column's position; by confidence without one
    descending: bool = False
    action: int | None = None  # the history of one step, row by row

    @field_validator("class_id", "source", "min_percent", "max_percent", "region", mode="before")
    @classmethod
    def _blank_is_any(cls, value: Any) -> Any:
        return None if value == "" else value

    @property
    def row_filter(self) -> RowFilter:
        least, most = (None if end is None else end / 100 for end in (self.min_percent, self.max_percent))
        most = most if self.max_confidence is None else self.max_confidence
        return RowFilter(self.class_id, None if self.tab == "grid" else self.source, least, most, self.region)

    def query(self, **changes: Any) -> str:
        given = self.model_copy(update=changes).model_dump(exclude_defaults=True)
        return "?" + urlencode(given, doseq=True, safe=",")

    @property
    def api_query(self) -> str:
        """The same filter for the API's list of labels."""
        return "?" + urlencode(
            {key: value for key, value in vars(self.row_filter).items() if value is not None}
        )
