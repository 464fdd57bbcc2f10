"""What all request and reply bodies share."""

from typing import Annotated, Any

from fastapi import Query
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from app.options.checked import Checked
from app.services.review.rows import MAX_PAGE

Offset = Annotated[int, Query(ge=0)]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]


def _encodable(text: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise ValueError("the text holds half of a surrogate pair") from None
    if "\0" in text:
        raise ValueError("the text holds a NUL character")
    return text


Text = Annotated[str, AfterValidator(_encodable)]


class Body(Checked):
    """A misspelt field is refused, rather than passed over."""

    model_config = ConfigDict(strict=True)


class Reply(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class Problem(Reply):
    detail: str


def _name(label: Any) -> Any:
    return getattr(label, "name", label)


ClassName = Annotated[str | None, BeforeValidator(_name)]
