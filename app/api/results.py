"""Routes for what an audit says of all rows."""

from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from app.api.plan import Proof
from app.api.schemas import Reply
from app.api.suggestions import SuggestionFigures
from app.api.trust import AuditReply, Claim, Rate
from app.errors import Conflict
from app.exports.accuracies_file import accuracies_csv
from app.exports.csv_file import small_csv
from app.exports.downloads import download_name, safe_name
from app.exports.formats import CSV
from app.exports.shares import share_chart, share_table
from app.services.reference.accuracies import NO_ACCURACIES, accuracies
from app.services.trust.certifying import Status
from app.views.results import report_html
from app.web.dependencies import Wired
from app.web.transfers import download

router = APIRouter(prefix="/sessions/{session_id}", tags=["Results"])
MOST_ROWS = 100_000
CHART_TYPES = {"svg": "image/svg+xml", "png": "image/png", "csv": CSV}
CHART_CONTENT: dict[str, object] = {media_type: {} for media_type in CHART_TYPES.values()}
Accuracy = Annotated[
    float | None,
    Query(gt=0, lt=1, description="The share that must be right. By default the session's target, or 0.95."),
]
Number = Annotated[int | None, Query(description="An audit's number. By default, the one that stands.")]
By = Annotated[str | None, Query(description="A column, whose values divide the rows into groups.")]
Interval = tuple[float, float]


class RowCounts(Reply):
    """Each row is in exactly one of these."""

    answered: int = Field(description="By a person here.")
    disputed: int = Field(description="By people who disagree, with no ruling yet.")
    imported: int
    machine: int
    propagated: int
    aside: int
    unlabelled: int


class Claims(Reply):
    rows: RowCounts
    audit: AuditReply | None = Field(description="The one that stands, or else the newest that is withdrawn.")
    proof: Proof | None = Field(description="Of the session's target. Null if none has ever been proven.")
    suggestions: SuggestionFigures | None = Field(
        None, description="Absent if the session has none.", exclude_if=lambda figures: figures is None
    )


class ClassShare(Reply):
    class_id: int
    name: str
    share: float = Field(description="Of all rows, corrected for the labels' errors.")
    interval: Interval = Field(description="95%, whatever the skipped rows' classes.")
    labelled_share: float = Field(description="Of all rows, by their present labels.")
    area: float | None = Field(description="In square metres, for a scene that has a `pixel_area`.")
    area_interval: Interval | None


class Segment(Reply):
    value: str = Field(description="A value of the column, a range or a period. Empty for blank cells.")
    start: date | None = Field(description="The first day of a period.")
    rows: int
    sampled: int = Field(description="The audit's answers that correct this group's shares.")
    too_small: bool = Field(description="Whether those are too few to say much. The intervals still hold.")
    classes: list[ClassShare] = Field(description="The shares are of this group's rows.")


class Shares(Reply):
    audit: int
    claim: Claim
    rows: int
    pixel_area: float | None = Field(description="In square metres.")
    classes: list[ClassShare]
    by: str | None = Field(None, exclude_if=lambda by: by is None)
    segments: list[Segment] | None = Field(
        None, description="Absent without `by`.", exclude_if=lambda segments: segments is None
    )


class ClassQuality(Reply):
    class_id: int
    name: str
    labelled: int = Field(description="The sample's answered rows that had this label.")
    members: int = Field(description="Those that were answered with this class.")
    correct: int = Field(description="Those that are both.")
    precision: Rate
    recall: Rate


class Confused(Reply):
    label: str
    answer: str
    sampled: int
    rows: float = Field(description="Estimated, among all rows that were propagated.")


class Miss(Reply):
    row: int
    label: str
    answer: str = Field(description="The one that counts.")
    present: str | None = Field(description="The row's answer today.")


class Quality(Reply):
    audit: int
    claim: Claim
    classes: list[ClassQuality]
    confusion: list[Confused] = Field(description="The cells of the confusion matrix that are not empty.")
    misses: list[Miss]


class Rest(Reply):
    count: int = Field(
        description="The rows that the certificate could cover, less skipped ones, and does not."
    )
    errors: float = Field(description="How many of them are expected to be wrong.")
    undecidable: float = Field(description="How many more are expected to be like the audit's skipped rows.")
    effort: float = Field(description="In single answers, assuming that a glance in the grid is 0.25.")
    max_confidence: float | None


class NextAudit(Reply):
    size: int
    count: int = Field(description="The rows that it may be expected to certify.")


class Certified(Reply):
    audit: int
    accuracy: float
    status: Status
    message: str
    claim: Claim | None = Field(description="Null if the audit never met this accuracy.")
    count: int
    rows: list[int] = Field(description="One page, ascending.")
    most_errors: int = Field(description="Among all certified rows, with 95% confidence.")
    at_start: int = Field(description="The count, had no label moved and no other row been answered.")
    relabelled: int = Field(description="How many of those rows have another label now.")
    answers_since: int = Field(description="Since the audit ended.")
    rest: Rest
    skipped: int
    left_out: int = Field(description="The imported labels, if the audit did not draw from them.")
    next_audit: NextAudit | None = Field(description="One that is likely to be worth its answers.")


@router.get("/claims")
def get_claims(session_id: str, services: Wired) -> Claims:
    """Where the labels came from, and the audit that the other figures rest on."""
    claims = services.audits.claims(session_id)
    return Claims.model_validate(
        {
            "rows": claims.rows,
            "audit": claims.audit,
            "proof": claims.proof(),
            "suggestions": claims.suggestions,
        }
    )


@router.get("/shares")
def get_shares(session_id: str, services: Wired, audit: Number = None, by: By = None) -> Shares:
    """Each class's share of all rows, and of each group's."""
    return Shares.model_validate(services.audits.claims(session_id, audit).shares_by(by))


@router.get("/shares/chart", response_class=Response, responses={200: {"content": CHART_CONTENT}})
def get_share_chart(
    session_id: str,
    services: Wired,
    format: Annotated[Literal["svg", "png", "csv"], Query(description="`csv` is the table.")] = "svg",
    audit: Number = None,
    by: By = None,
    offset: Annotated[int, Query(ge=0, description="How many of the largest classes to pass over.")] = 0,
) -> Response:
    """The same figures as a chart of the largest classes, or as a table of them all."""
    claims = services.audits.claims(session_id, audit)
    shares = claims.shares_by(by)
    content = small_csv(share_table(shares)) if format == "csv" else share_chart(shares, format, offset)
    ending = f"-shares-by-{safe_name(shares.by)}" if shares.by else "-shares"
    name = download_name(claims.labels.state.dataset, f"{ending}.{format}")
    return download(iter([content]), name, CHART_TYPES[format])


@router.get("/quality")
def get_quality(session_id: str, services: Wired, audit: Number = None) -> Quality:
    """Precision, recall and confusion of the labels at the audit's start."""
    return Quality.model_validate(services.audits.claims(session_id, audit).quality)


@router.get("/certified")
def get_certified(
    session_id: str,
    services: Wired,
    accuracy: Accuracy = None,
    offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
    limit: Annotated[int, Query(ge=0, le=MOST_ROWS)] = MOST_ROWS,
    audit: Number = None,
) -> Certified:
    """Propagated rows whose present labels together meet the accuracy, with 95% confidence."""
    claims = services.audits.claims(session_id, audit)
    found = claims.certified(accuracy or claims.target)
    page = found.rows[offset : offset + limit].tolist()
    return Certified.model_validate(vars(found) | {"count": found.count, "rows": page})


@router.get("/accuracies", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
def get_accuracies(session_id: str, services: Wired, audit: Number = None) -> Response:
    """Overall, average and class accuracies, κ and the confusion matrix, by the reference or an audit."""
    claims = services.audits.claims(session_id, audit)
    if (table := accuracies(claims)) is None:
        raise Conflict(NO_ACCURACIES)
    name = download_name(claims.labels.state.dataset, "-accuracies.csv")
    return download(iter([accuracies_csv(table)]), name, CSV)


@router.get("/report", response_class=Response, responses={200: {"content": {"text/html": {}}}})
def get_report(session_id: str, services: Wired, accuracy: Accuracy = None, audit: Number = None) -> Response:
    """The data, the settings, the answers and these figures, as one HTML file that needs no other."""
    claims = services.audits.claims(session_id, audit)
    name = download_name(claims.labels.state.dataset, "-report.html")
    html = report_html(claims, accuracy or claims.target, services.model_runs.reported(claims.labels.state))
    return download(iter([html.encode()]), name, "text/html; charset=utf-8")
