"""Routes for suggestions: labels that are evidence, and not answers."""

from fastapi import APIRouter
from pydantic import Field

from app.api.answers import RowAnswer
from app.api.schemas import Body, Reply, Text
from app.services.labelling.suggesting import MAX_SUGGESTIONS, Suggestion
from app.web.dependencies import Wired

router = APIRouter(prefix="/sessions/{session_id}/suggestions", tags=["Suggestions"])


class RowSuggestion(RowAnswer):
    certainty: float | None = Field(
        None, allow_inf_nan=False, description="Higher for surer. Only its order within the source counts."
    )


class NewSuggestions(Body):
    source: Text = Field(description="A name for whatever made them. A new name starts a new source.")
    suggestions: list[RowSuggestion] = Field(max_length=MAX_SUGGESTIONS)
    more: bool = Field(False, description="More are about to follow, so the model may wait for them.")


class Stored(Reply):
    changed: int = Field(description="The rows for which the source had said something else, or nothing.")


class SuggestedColumn(Body):
    suggestions_from: Text = Field(description='A column with the role label, or "ground_truth" for a scene.')
    certainty_from: Text | None = None


class Confusion(Reply):
    suggested: str
    label: str
    rows: int


class SourceScore(Reply):
    """Of the source's suggestions as they were when the audit began."""

    audit: int
    rows: int = Field(description="Those that it speaks of.")
    answered: int = Field(description="The sample's answered rows that had a suggestion.")
    correct: int
    accuracy: float
    interval: tuple[float, float] = Field(description="95%, whatever the skipped rows' classes.")
    later: int = Field(description="The suggestions that are new or changed since.")


class Compared(Reply):
    """An open audit's sample counts only in `rows`."""

    rows: int = Field(description="Those with a suggestion.")
    overruled: int = Field(description="Those without an answer, which LAND gives another label.")
    corrected: int = Field(description="Those that were answered with another class.")
    confirmed: int = Field(description="Those that were answered with the suggested class.")


class SourceFigures(Compared):
    name: str
    column: str | None
    certainty_column: str | None
    estimated_accuracy: float | None = Field(description="The model's, which is no measurement.")
    confusions: list[Confusion] = Field(description="The commonest, by the present labels.")
    score: SourceScore | None = Field(description="From the audit that stands, if it met this source.")


class SuggestionFigures(Compared):
    """A row's suggestion is the class that most sources give it. The oldest source breaks a tie."""

    errors_left: float | None = Field(description="A forecast, for all rows without an answer.")
    sources: list[SourceFigures]


@router.get("")
def get_suggestions(session_id: str, services: Wired) -> SuggestionFigures:
    """The sources, oldest first, and what has become of their suggestions."""
    if found := services.audits.claims(session_id).suggestions:
        return SuggestionFigures.model_validate(found)
    return SuggestionFigures(rows=0, overruled=0, corrected=0, confirmed=0, errors_left=None, sources=[])


@router.post("")
def post_suggestions(session_id: str, body: NewSuggestions, services: Wired) -> Stored:
    """Store all of them, or none. Each replaces what the same source has suggested for its row."""
    given = [Suggestion(each.row, each.chosen, each.certainty) for each in body.suggestions]
    return Stored(changed=services.suggesting.add(session_id, body.source, given, more=body.more))


@router.post("/columns")
def post_suggested_column(session_id: str, body: SuggestedColumn, services: Wired) -> Stored:
    """Take a column of the dataset as a source, which gets its name."""
    changed = services.suggesting.add_column(session_id, body.suggestions_from, body.certainty_from)
    return Stored(changed=changed)


@router.delete("", status_code=204)
def delete_suggestions(session_id: str, source: Text, services: Wired) -> None:
    """Remove a source, and the classes that only it has used. All answers stay."""
    services.suggesting.remove(session_id, source)
