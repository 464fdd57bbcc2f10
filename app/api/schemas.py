"""What all request and reply bodies share."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict

from app.options.checked import Checked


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
