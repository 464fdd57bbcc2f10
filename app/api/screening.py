"""Routes for notes on rows, for earlier decisions, and for the report of a search."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from app.api.schemas import Body, Limit, Offset, Reply, Text
from app.api.search import RecallReply
from app.exports.downloads import download_name
from app.services.review import notes
from app.services.review.screening import screening
from app.services.search.queries import MAX_QUERY
from app.views.screening import flow_svg, screening_html
from app.web.dependencies import Annotator, Blinded, Wired
from app.web.transfers import download

router = APIRouter(prefix="/sessions/{session_id}", tags=["Screening"])
Words = Annotated[str, Query(max_length=MAX_QUERY, description="Words that the notes or the reason hold.")]


class NewNote(Body):
    text: Text = Field("", max_length=notes.MAX_NOTE_LENGTH)
    maybe: bool = Field(False, description="Marks the row as one to come back to.")


class Trusted(Body):
    labels_from: Text = Field(description='A column, or "earlier decisions" for those of added references.')


class Note(Reply):
    annotator: str
    text: str
    maybe: bool


class NotedRow(Reply):
    row: int
    notes: list[Note]
    maybe: bool = Field(description="Someone has marked it.")
    reason: str | None = Field(description="Why it is excluded.")


class NotedRows(Reply):
    total: int
    rows: list[NotedRow]


class Source(Reply):
    name: str
    records: int


class Flow(Reply):
    """`identified` is the sum of `duplicates`, `removed`, `not_screened`, `excluded` and `included`."""

    identified: int
    duplicates: int
    removed: int = Field(description="Blank, or marked as junk.")
    not_screened: int
    skipped: int = Field(description="Of those not screened.")
    screened: int
    excluded: int
    reasons: list[tuple[str | None, int]] = Field(description="Of those excluded. Null is no reason.")
    included: int
    disputed: int = Field(description="Of those included.")


class Pair(Reply):
    screeners: tuple[str, str]
    shared: int
    agreed: int
    blind: int = Field(description="The shared rows that both decided while the session was blind.")
    kappa: float | None = Field(description="Cohen's κ. Null if both always said one and the same thing.")


class Screening(Reply):
    sources: list[Source]
    flow: Flow
    pairs: list[Pair]
    recall: RecallReply
    read_twice: int
    read_once: int
    decided_otherwise: int = Field(description="Screened records that no screener here has answered.")
    rulings: int
    awaiting_second: int
    settled: bool = Field(description="The search can stop, and nothing is in dispute or awaits a screener.")


@router.put("/notes/{row}", status_code=204)
def put_note(session_id: str, row: int, body: NewNote, annotator: Annotator, services: Wired) -> None:
    """Replace one's own note on a row. An empty body removes it."""
    notes.set_note(services.sessions, session_id, annotator, row, body.text, body.maybe)


@router.get("/notes")
def list_notes(
    session_id: str,
    annotator: Annotator,
    blinded: Blinded,
    services: Wired,
    q: Words = "",
    maybe: bool = False,
    offset: Offset = 0,
    limit: Limit = 100,
) -> NotedRows:
    """The rows that have a note, a "maybe" mark or a reason."""
    found = notes.noted_rows(services.sessions.state(session_id).seen_by(blinded), annotator, q, maybe)
    return NotedRows.model_validate({"total": len(found), "rows": found[offset : offset + limit]})


@router.post("/trusted", status_code=204)
def trust_labels(session_id: str, body: Trusted, services: Wired) -> None:
    """Take labels that came with the data as the answers of the rows that have none."""
    services.sessions.trust(session_id, body.labels_from)


@router.get("/screening")
def get_screening(session_id: str, services: Wired) -> Screening:
    """PRISMA 2020's counts, the screeners' agreement, and whether the search can stop."""
    return Screening.model_validate(screening(services.sessions.state(session_id)))


@router.get(
    "/screening/report",
    response_class=Response,
    responses={200: {"content": {"text/html": {}, "image/svg+xml": {}}}},
)
def get_screening_report(
    session_id: str,
    services: Wired,
    format: Annotated[Literal["html", "svg"], Query(description="`svg` is the flow diagram.")] = "html",
) -> Response:
    """The same as one file, with the flow diagram, the recall curve and a paragraph for the methods."""
    state = services.sessions.state(session_id)
    if format == "svg":
        name = download_name(state.dataset, "-flow.svg")
        return download(iter([flow_svg(state).encode()]), name, "image/svg+xml")
    name = download_name(state.dataset, "-screening.html")
    return download(iter([screening_html(state).encode()]), name, "text/html; charset=utf-8")
