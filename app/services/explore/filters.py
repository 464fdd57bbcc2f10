"""Explore's filter: the rows that pass all of its parts together."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field

from app.errors import Invalid
from app.phrases import quote
from app.services.explore.late_tags import missed_rows
from app.services.explore.sight import Sight, sight_of
from app.services.explore.uploads import rows_in_group, upload_of
from app.services.labelling.sessions import Sessions
from app.services.review.notes import noted_rows
from app.services.review.rows import RowFilter, Source, rows_passing
from app.services.search import queries
from app.services.search.columns import column_named
from land_core.numerics.arrays import Flags, Ints

MOST_CONDITIONS = 10
USUAL_NEAREST = 50


# These raise `Invalid`, which passes through pydantic, so that the page can show the sentence as it is.
def _percent(typed: Any) -> float:
    try:
        if 0 <= (percent := float(str(typed).replace(",", ".").rstrip("% "))) <= 100:
            return percent
    except ValueError:
        pass
    raise Invalid(f"A confidence is a number from 0 to 100, not {quote(str(typed))}.")


def _count(typed: Any) -> int:
    digits = str(typed).replace(",", "").strip()
    if not (digits.isdecimal() and len(digits) < 10 and int(digits)):
        raise Invalid(f"The number of nearest rows is a whole number from 1, not {quote(str(typed))}.")
    return int(digits)


Percent = Annotated[float, BeforeValidator(_percent)]
Typed = Annotated[str, Field(max_length=queries.MAX_QUERY)]


class LabelFilter(BaseModel):
    """The parts that can also narrow a screenful."""

    class_id: int | None = None
    source: Source | None = None
    min_percent: Percent | None = Field(None, description="The lowest confidence, from 0 to 100.")
    max_percent: Percent | None = None
    max_confidence: float | None = Field(None, ge=0, le=1, description="As `max_percent`, from 0 to 1.")
    region: str | None = Field(None, description="A polygon on the map: x1,y1,x2,y2,...")

    @property
    def of_labels(self) -> RowFilter:
        least, most = (None if end is None else end / 100 for end in (self.min_percent, self.max_percent))
        most = most if self.max_confidence is None else self.max_confidence
        if least is not None and most is not None and least > most:
            raise Invalid("The lowest confidence is above the highest, so no row can match.")
        return RowFilter(self.class_id, self.source, least, most, self.region)


class Filter(LabelFilter):
    q: Typed = Field("", description="Words, an ID, a file's name or a row's number.")
    by: Literal["words", "whole_words", "meaning"] = Field("words", description="How `q` is matched.")
    like: int | None = Field(None, description="A row, to keep those most like it.")
    nearest: Annotated[int, BeforeValidator(_count)] = Field(
        USUAL_NEAREST, description="How many rows `like` or a search by meaning keeps."
    )
    column: list[str] = Field([], max_length=MOST_CONDITIONS, description="Each goes with one `value`.")
    value: list[Typed] = Field([], description="Words or a category; or 40, >40, <=40 or 30..40.")
    missed: int | None = Field(None, description="A tag, to keep the older answers that probably have it.")
    upload: int | None = Field(None, description="The first upload is 0.")
    group: int | None = Field(None, ge=0, description="One of that upload's groups of unlike rows.")
    guesses: bool = Field(True, description="False leaves the rows that have no answer without a label.")

    @property
    def conditions(self) -> list[tuple[str, str]]:
        if len(self.column) != len(self.value):
            raise Invalid("Give one value for each column.")
        pairs = zip(self.column, self.value, strict=True)
        return [(column, value.strip()) for column, value in pairs if value.strip()]

    @property
    def words(self) -> str:
        return "" if self.by == "meaning" else self.q.strip()

    @property
    def meaning(self) -> str:
        return self.q.strip() if self.by == "meaning" else ""

    @property
    def reads_rows(self) -> bool:
        """Whether it has a part beyond `of_labels`."""
        return any(
            (self.q.strip(), self.conditions, {self.like, self.upload, self.group, self.missed} != {None})
        )

    @property
    def narrows(self) -> bool:
        return self.reads_rows or self.of_labels != RowFilter()


@dataclass(frozen=True)
class Matches:
    sight: Sight
    passing: Flags
    ranked: Ints | None  # the same rows, the best match first; None unless the filter searches

    @property
    def rows(self) -> Ints:
        return np.flatnonzero(self.passing) if self.ranked is None else self.ranked

    @property
    def selectable(self) -> Flags:
        """The rows that an open audit is waiting for are listed, but must be answered in their turn."""
        return self.passing & ~self.sight.withheld


def matches(sessions: Sessions, session_id: str, annotator: str, wanted: Filter) -> Matches:
    sight = sight_of(sessions, session_id, annotator, guesses=wanted.guesses, like=wanted.like)
    prepared, rows, ranked = sight.state.prepared, sight.rows, None
    passing = rows_passing(sight.labels, wanted.of_labels)
    if wanted.upload is not None:
        if not 0 <= wanted.upload <= len(rows.manifest.additions):
            raise Invalid("This dataset has no such upload.")
        passing &= upload_of(rows.manifest, np.arange(len(passing))) == wanted.upload
    if wanted.group is not None:
        passing &= _flags(rows_in_group(prepared, wanted.upload, wanted.group), len(passing))
    if wanted.missed is not None:
        ranked = missed_rows(sessions.open(session_id), sight.state, wanted.missed)
        passing &= _flags(ranked, len(passing)) & (sight.labels.prediction.codes >= 0)
    for name, typed in wanted.conditions:
        passing &= column_named(rows, name).matching(typed)
    if wanted.words:
        ranked = queries.every_match(rows, wanted.words, whole=wanted.by == "whole_words")
        noted = np.array([one.row for one in noted_rows(sight.state, annotator, wanted.words)], np.intp)
        ranked = np.append(noted, ranked[~np.isin(ranked, noted)])
        ranked = ranked[passing[ranked]]
        passing = _flags(ranked, len(passing))
    # Likeness comes last, so that it keeps the nearest of the rows that pass all the rest.
    if wanted.like is not None and wanted.meaning:
        raise Invalid("Search either by meaning or for rows like another. Remove one of the two.")
    if wanted.like is not None:
        ranked = queries.rows_like(prepared, wanted.like, wanted.nearest, passing)
    elif wanted.meaning:
        ranked = queries.rows_meaning(prepared, wanted.meaning, wanted.nearest, passing)
    elif ranked is not None:
        ranked = ranked[passing[ranked]]
    return Matches(sight, passing if ranked is None else _flags(ranked, len(passing)), ranked)


def _flags(rows: Ints, size: int) -> Flags:
    flags = np.zeros(size, bool)
    flags[rows] = True
    return flags
