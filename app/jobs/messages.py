"""What the server and a worker tell each other, one line of JSON each."""

import hashlib
from pathlib import Path

from pydantic import BaseModel

from app.limits import Limits
from app.options import ReadOptions


class Recipe(BaseModel):
    """All that decides the result of preparing an upload."""

    options: ReadOptions = ReadOptions()

    @property
    def rows_key(self) -> str:
        return _digest(self.options.model_dump_json(exclude_defaults=True))

    @property
    def geometry_key(self) -> str:
        return _digest(self.model_dump_json(exclude_defaults=True))


class Job(BaseModel):
    folder: Path
    files: list[str]
    recipe: Recipe
    limits: Limits


class Outcome(BaseModel):
    rows_key: str
    geometry_key: str
    kind: str
    rows: int
    features: int
    warnings: list[str]


class Report(BaseModel):
    """Progress or, last of all, the outcome or the error."""

    stage: str = ""
    progress: float = 0.0
    outcome: Outcome | None = None
    error: str | None = None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
