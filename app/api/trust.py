"""Routes that tell how good the labels are."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.schemas import Body, Reply
from app.services.trust.audit_report import Standing
from app.services.trust.audits import DEFAULT_SIZE, MAX_SIZE
from app.session.class_names import MAX_CLASSES
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}", tags=["Trust"])


class NewAudit(Body):
    size: int = Field(DEFAULT_SIZE, ge=1, le=MAX_SIZE, description="How many rows to sample.")
    per_class: int = Field(0, ge=0, le=MAX_SIZE, description="Add rows until each label has so many.")
    by: str | None = Field(None, description="A column, whose values make the groups for `per_group`.")
    per_group: int = Field(0, ge=0, le=MAX_SIZE, description="Add rows until each group has so many.")
    imported: bool | None = Field(
        None, description="Judge imported labels too. By default, only if there is nothing else to judge."
    )


class Estimate(Reply):
    accuracy: float = Field(description="Of the propagated rows that a person can label.")
    interval: tuple[float, float] = Field(description="95%.")
    interval_all_rows: tuple[float, float] = Field(description="95%, whatever the skipped rows' classes.")


class Score(Reply):
    """Of the uniform sample."""

    answered: int
    correct: int
    skipped: int
    estimate: Estimate | None


class Rate(Reply):
    estimate: float | None = Field(description="Null where the sample cannot say.")
    interval: tuple[float, float] = Field(description="95%.")


class Claim(Reply):
    standing: Standing
    reasons: list[str] = Field(description="Why it was amended or is withdrawn.")
    covers: str
    assumes: list[str]


class AuditReply(Reply):
    number: int
    status: Literal["open", "complete", "stopped"]
    created_at: datetime
    answers_before: int = Field(description="The answers behind the labels being judged.")
    population: int = Field(description="The rows that the sample was drawn from.")
    rows_covered: int = Field(
        description="The dataset's rows at the start: it judges none from this number on."
    )
    rows_added_since: int
    size: int
    per_class: int
    by: str | None
    per_group: int
    extra: int = Field(
        description="The last rows of `size`, added for classes or groups. `estimate` leaves them out."
    )
    answered: int
    skipped: int
    not_blind: int = Field(
        description="Counted answers given outside the audit's questions, or after an export."
    )
    correct: int | None = Field(description="As when the audit ended. Null while it is open.")
    estimate: Estimate | None = Field(description="As when it ended. Null while open, or without an answer.")
    claim: Claim | None = Field(description="Null for an audit that has never had a score.")
    changed: int = Field(description="The sampled rows whose answer has changed since the score was shown.")
    blind: Score | None = Field(
        description="As it stands now. No changed answer raises it. Null if withdrawn."
    )
    micro_f1: Rate | None = Field(
        None,
        description="With several labels a row, from an audit of a set size that stands. Otherwise absent.",
        exclude_if=lambda rate: rate is None,
    )
    mended: Score | None = Field(
        description="By today's answers, which are not blind. Null if they add nothing."
    )


class Step(Reply):
    answers: int
    window: int
    changed: float = Field(description="The share of rows relabelled by the last `window` of the answers.")


class Coverage(Reply):
    met: int = Field(description="The classes that have an answer.")
    unanswered: int = Field(description="The classes that have none, while rows are left to answer.")
    isolated: int = Field(description="The classes whose only rows are their own answers.")


class StabilityReply(Reply):
    changed: float | None = Field(description="The curve's last value; null while answers are too few.")
    verdict: Literal["go_on", "slowing", "settled"]
    reason: (
        Literal[
            "sample",
            "one_class",
            "few_answers",
            "unanswered_classes",
            "isolated_classes",
            "new_rows",
            "moving",
        ]
        | None
    ) = Field(description="Why the verdict is `go_on`; otherwise null.")
    coverage: Coverage
    curve: list[Step]


class Suspect(Reply):
    row: int
    label: str
    suggested: str
    doubt: float
    annotator: str


class Likely(Reply):
    label: str
    class_id: int
    probability: float


class RowLabel(Reply):
    row: int
    label: str | None
    source: Literal["answered", "propagated"] | None
    confidence: float | None
    reach: int = Field(description="How many rows an answer here would speak for.")
    withheld: bool = Field(description="An open audit is waiting for a blind answer on this row.")
    likeliest: list[Likely] = Field(
        description="The label, then the likeliest other classes. Empty where one's answer must be blind."
    )


@router.post("/audits", status_code=201)
def start_audit(session_id: str, services: Wired, body: NewAudit | None = None) -> AuditReply:
    """Sample the propagated rows. `next` serves the sample until each row is answered or skipped."""
    body = body or NewAudit()
    return AuditReply.model_validate(
        services.audits.start(session_id, body.size, body.per_class, body.imported, body.by, body.per_group)
    )


@router.get("/audits")
def list_audits(session_id: str, services: Wired) -> list[AuditReply]:
    """Newest first."""
    return [AuditReply.model_validate(report) for report in services.audits.all(session_id)]


@router.get("/audits/{number}")
def get_audit(session_id: str, number: int, services: Wired) -> AuditReply:
    return AuditReply.model_validate(services.audits.get(session_id, number))


@router.post("/audits/{number}/end")
def end_audit(session_id: str, number: int, services: Wired) -> AuditReply:
    """Stop early, with the estimate from the rows so far."""
    return AuditReply.model_validate(services.audits.end(session_id, number))


@router.get("/stability")
def get_stability(session_id: str, services: Wired) -> StabilityReply:
    """How much the labels still change."""
    return StabilityReply.model_validate(services.trust.stability(session_id))


@router.get("/suspects")
def list_suspects(session_id: str, services: Wired) -> list[Suspect]:
    """The answers that the other answers contradict, worst first."""
    return [
        Suspect(**vars(found) | {"label": found.label.name, "suggested": found.suggested.name})
        for found in services.trust.suspects(session_id)
    ]


@router.get("/labels/{row}")
def get_label(
    session_id: str,
    row: int,
    annotator: Annotator,
    services: Wired,
    likeliest: Annotated[int, Query(ge=0, le=MAX_CLASSES, description="How many classes to list.")] = 5,
) -> RowLabel:
    found = services.trust.label_in(services.sessions.state(session_id), row, likeliest, annotator)
    listed = [Likely(label=known.name, class_id=known.id, probability=p) for known, p in found.likeliest]
    return RowLabel(**vars(found) | {"label": found.label.name if found.label else None, "likeliest": listed})
