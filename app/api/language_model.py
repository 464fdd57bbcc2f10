"""Routes for a language model as the first pass. None of them can name an address."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.schemas import Body, Reply, Text
from app.services.language_model.prompt import MOST_COLUMNS
from app.services.language_model.runs import MOST_ROWS, USUAL_ROWS, Progress
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}/language-model", tags=["A language model"])


class ModelEndpoint(Reply):
    address: str
    model: str
    fingerprint: str = Field(description="Quote it as `agree` to start a run.")


class ModelProposal(Reply):
    columns: list[str]
    examples: bool
    first_rows: list[int] = Field(description="The ten that a run begins with, and that a trial sends.")
    messages: list[dict[str, Any]] = Field(description="The prompt for the first of them.")
    tokens_per_row: int


class LanguageModel(Reply):
    endpoint: ModelEndpoint | None = Field(description="Null unless the operator has set one up.")
    obstacle: str | None = Field(description="Why this session's rows cannot be sent.")
    columns: list[str] = Field(description="Those that can be sent.")
    proposal: ModelProposal | None


class ModelAnswer(Reply):
    row: int
    label: str | None
    certainty: float | None
    problem: str | None


class ModelRunProgress(Reply):
    status: str = Field(description="`running`, `paused` or `ended`.")
    error: str | None
    trial: bool
    address: str
    model: str
    columns: list[str]
    instructions: str
    rows: int
    replied: int
    unusable: int
    suggested: int
    tokens_expected: int
    prompt_tokens: int
    completion_tokens: int
    replies: list[ModelAnswer] = Field(description="The latest ten.")


class RunWanted(Body):
    agree: Text = Field(description="The endpoint's `fingerprint`, to say that the rows may go there.")
    columns: list[Text] = Field([], max_length=MOST_COLUMNS, description="Those to send. Pictures have none.")
    rows: int = Field(USUAL_ROWS, ge=1, le=MOST_ROWS)
    examples: bool | None = Field(None, description="Whether similar answered rows are sent with each.")
    trial: bool = Field(False, description="Send ten rows, and only show the replies.")


class RunChange(Body):
    paused: bool


def _described(progress: Progress) -> ModelRunProgress:
    more = {"rows": progress.run.size, "tokens_expected": progress.tokens_expected}
    return ModelRunProgress.model_validate(vars(progress.run) | vars(progress) | more)


@router.get("")
def get_language_model(
    session_id: str,
    services: Wired,
    column: Annotated[list[str] | None, Query()] = None,
    examples: bool | None = None,
) -> LanguageModel:
    """What would be sent, and where. Nothing is sent."""
    found = services.model_runs.overview(session_id, column, examples)
    proposal = found.proposal and vars(found.proposal.prompt) | vars(found.proposal)
    return LanguageModel.model_validate(vars(found) | {"proposal": proposal})


@router.post("/run", status_code=202)
def start_model_run(
    session_id: str, body: RunWanted, services: Wired, annotator: Annotator
) -> ModelRunProgress:
    """Agree to send rows. The replies become suggestions of a source that is named after the model."""
    count = None if body.trial else body.rows
    services.model_runs.start(session_id, annotator, body.agree, body.columns, body.examples, count)
    return _described(services.model_runs.progress(session_id))


@router.get("/run")
def get_model_run(session_id: str, services: Wired) -> ModelRunProgress:
    """The last run."""
    return _described(services.model_runs.progress(session_id))


@router.patch("/run")
def change_model_run(session_id: str, body: RunChange, services: Wired) -> ModelRunProgress:
    """Pause the run, or resume it."""
    services.model_runs.pause(session_id, body.paused)
    return _described(services.model_runs.progress(session_id))
