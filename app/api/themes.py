"""Routes for themes, and for making classes of them."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.schemas import Body, Reply, Text
from app.api.sessions import AccuracyTarget, SessionSummary
from app.services.explore.sight import sight_of
from app.services.language_model.naming import ask_for_name, naming_prompt
from app.services.language_model.prompt import MOST_COLUMNS
from app.services.themes import adopting
from app.services.themes.finding import Found, class_themes, dataset_themes, misfit_themes
from app.session.class_names import MAX_CLASSES
from app.web.dependencies import Annotator, Wired

router = APIRouter(tags=["Themes"])
Count = Annotated[int | None, Query(description="How many themes. By default LAND chooses.")]
FirstRow = Annotated[int, Query(ge=0, lt=2**53, description="The first row in `assignments`.")]
MostRows = Annotated[int, Query(ge=0, le=100_000, description="The most rows in `assignments`.")]
USUAL_ROWS, MOST_SENT = 10_000, 12


class ThemeMarker(Reply):
    column: str
    value: str | None = Field(description="For a category, the means are the shares of rows with this value.")
    mean: float
    others: float


class Theme(Reply):
    position: int
    name: str
    size: int
    keywords: list[str]
    markers: list[ThemeMarker] = Field(description="The columns of a table that set it apart.")
    examples: list[int]


class ThemeList(Reply):
    key: str = Field(description="Quote it to make classes of these themes.")
    count: int
    themes: list[Theme]
    rows: int
    offset: int
    assignments: list[int] = Field(description="Each row's theme by its position, or -1 for none.")

    @classmethod
    def of(cls, found: Found, offset: int, limit: int) -> "ThemeList":
        theme_of = found.division.theme_of
        page = {"rows": len(theme_of), "offset": offset, "assignments": theme_of[offset:][:limit].tolist()}
        return cls.model_validate(vars(found) | page | {"count": found.count})


class ThemeChoice(Body):
    key: Text = Field(max_length=100)
    names: list[Text | None] = Field(
        min_length=1,
        max_length=MAX_CLASSES,
        description="By position, each theme's class, or null to drop it. Themes of one name are merged.",
    )

    @property
    def chosen(self) -> adopting.Chosen:
        return adopting.Chosen(self.key, self.names)


class NewThemeSession(ThemeChoice):
    name: Text = ""
    accuracy_target: AccuracyTarget = None
    multilabel: bool = False


class Split(Reply):
    taken_back: int = Field(description="The rows that left the class, and so lost their answers.")


class NameWanted(Body):
    rows: list[int] = Field(min_length=1, max_length=MOST_SENT, description="The theme's examples.")
    keywords: list[Annotated[Text, Field(max_length=200)]] = Field([], max_length=MOST_SENT)
    columns: list[Text] = Field([], max_length=MOST_COLUMNS, description="Those to send. Pictures have none.")
    agree: Text | None = Field(None, description="The endpoint's `fingerprint`. Without it, nothing is sent.")


class ThemeName(Reply):
    name: str | None = Field(description="Null if nothing was sent.")
    messages: list[dict[str, Any]]
    fingerprint: str | None = Field(description="Of the endpoint, if one is set up.")


@router.get("/datasets/{dataset_id}/themes")
def get_themes(
    dataset_id: str, services: Wired, count: Count = None, offset: FirstRow = 0, limit: MostRows = USUAL_ROWS
) -> ThemeList:
    """Groups of similar rows, found without any answer. The largest comes first."""
    return ThemeList.of(dataset_themes(services.datasets.open(dataset_id), count), offset, limit)


@router.post("/datasets/{dataset_id}/themes/session", status_code=201)
def start_from_themes(dataset_id: str, body: NewThemeSession, services: Wired) -> SessionSummary:
    """Start a session whose classes are these themes. Their members become suggestions."""
    prepared, settings = services.datasets.open(dataset_id), body.model_dump(exclude={"key", "names"})
    state = adopting.start_from_themes(services.sessions, prepared, body.chosen, **settings)
    return SessionSummary.model_validate(state.session)


@router.post("/datasets/{dataset_id}/themes/name")
def name_theme(dataset_id: str, body: NameWanted, services: Wired, annotator: Annotator) -> ThemeName:
    """Have the language model name a theme from its examples, or only see what would be sent."""
    prepared, runs = services.datasets.open(dataset_id), services.model_runs
    messages = naming_prompt(services.sessions, prepared, body.rows, body.columns, body.keywords)
    name = None if body.agree is None else ask_for_name(runs.agreed(annotator, body.agree), messages)
    endpoint = runs.sender.endpoint
    return ThemeName(name=name, messages=messages, fingerprint=endpoint.fingerprint if endpoint else None)


@router.get("/sessions/{session_id}/themes")
def get_misfit_themes(
    session_id: str, services: Wired, annotator: Annotator, offset: FirstRow = 0, limit: MostRows = USUAL_ROWS
) -> ThemeList:
    """Of `count` themes, those that fit none of the session's classes."""
    return ThemeList.of(misfit_themes(sight_of(services.sessions, session_id, annotator)), offset, limit)


@router.post("/sessions/{session_id}/themes", status_code=204)
def add_from_themes(session_id: str, body: ThemeChoice, services: Wired) -> None:
    """Add themes to the session as classes. Their members become suggestions."""
    adopting.add_from_themes(services.sessions, session_id, body.chosen)


@router.get("/sessions/{session_id}/classes/{class_id}/themes")
def get_class_themes(
    session_id: str,
    class_id: int,
    services: Wired,
    annotator: Annotator,
    count: Count = None,
    offset: FirstRow = 0,
    limit: MostRows = USUAL_ROWS,
) -> ThemeList:
    """The themes within the rows that have this class's label."""
    found = class_themes(sight_of(services.sessions, session_id, annotator), class_id, count)
    return ThemeList.of(found, offset, limit)


@router.post("/sessions/{session_id}/classes/{class_id}/split")
def split_class(
    session_id: str, class_id: int, body: ThemeChoice, services: Wired, annotator: Annotator
) -> Split:
    """Make classes of a class's themes. One without a name stays, and the others' answers are taken back."""
    sight = sight_of(services.sessions, session_id, annotator)
    return Split(taken_back=adopting.split_class(services.sessions, annotator, sight, class_id, body.chosen))
