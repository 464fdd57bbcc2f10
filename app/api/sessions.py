"""Routes for labelling sessions."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from app.api.schemas import Body, Reply, Text
from app.services.explore import markers
from app.services.labelling.classes import as_listed
from app.services.labelling.sessions import DEFAULT_RECALL, MAX_GUIDELINES_LENGTH
from app.session.class_names import MAX_CLASSES
from app.session.labels import Labels
from app.web.dependencies import Blinded, Visiting, Wired

router = APIRouter(prefix="/sessions", tags=["Labelling sessions"])
Budget = Annotated[int | None, Field(ge=0, lt=2**31, description="The most answers to ask for.")]
Overlap = Annotated[
    float, Field(ge=0, le=1, description="The share of questions that go to a second person.")
]
Find = Annotated[
    Text | None, Field(description="The class whose members to find, even a new one. Null labels every row.")
]
RecallTarget = Annotated[float, Field(gt=0, le=1, description="The share of its members to find.")]
AccuracyTarget = Annotated[
    float | None, Field(gt=0, lt=1, description="The share of all labels that the plan is to prove right.")
]
ReferenceFrom = Annotated[
    Text | None,
    Field(description='A column to hide and to score the labels against, or "ground_truth" for a scene.'),
]
Blind = Annotated[
    bool, Field(description="Every row that is read goes to two people, who cannot see each other's answers.")
]
Reasons = Annotated[list[Text], Field(max_length=1000, description="The reasons for excluding a row.")]
LONGEST_STRATEGY = 50
MOST_LISTED = 10 * MAX_CLASSES  # a list may repeat its names


class NewSession(Body):
    dataset_id: Text
    name: Text = ""
    strategy: Text | None = Field(None, max_length=LONGEST_STRATEGY)
    classes: list[Text] | None = Field(None, max_length=MOST_LISTED)
    descriptions: dict[Text, Text] | None = Field(
        None, max_length=MOST_LISTED, description="By name, for any of `classes`."
    )
    multilabel: bool = Field(False, description="A row takes any number of classes, which are its tags.")
    budget: Budget = None
    overlap: Overlap = 0
    find: Find = None
    recall_target: RecallTarget = DEFAULT_RECALL
    accuracy_target: AccuracyTarget = None
    reference_from: ReferenceFrom = None
    blind: Blind = False
    reasons: Reasons = []  # noqa: RUF012
    labels_from: Text | None = Field(
        None, description='A column whose labels become answers, or "ground_truth" for a scene.'
    )
    suggestions_from: Text | None = Field(
        None, description='A column with the role label whose labels are to be checked, or "ground_truth".'
    )
    certainty_from: Text | None = Field(
        None, description="A column of numbers that are higher where a suggestion is surer."
    )


class SessionChanges(Body):
    """Fields that are left out stay as they are."""

    name: Text = ""
    strategy: Text = Field("", max_length=LONGEST_STRATEGY)
    guidelines: Text = Field("", max_length=MAX_GUIDELINES_LENGTH, description="Shown beside each question.")
    budget: Budget = None
    overlap: Overlap = 0
    find: Find = None
    recall_target: RecallTarget = DEFAULT_RECALL
    accuracy_target: AccuracyTarget = None
    reference_from: ReferenceFrom = None
    blind: Blind = False
    reasons: Reasons = []  # noqa: RUF012


class PinChanges(Body):
    add: list[Annotated[Text, Field(max_length=5000)]] = Field([], max_length=markers.MOST_PINNED)
    remove: list[Text] = Field([], max_length=markers.MOST_PINNED)


class Pins(Reply):
    pinned: list[str]


class SessionSummary(Reply):
    id: str
    dataset_id: str
    name: str = Field(description="Empty if it has none.")
    strategy: str
    multilabel: bool
    budget: int | None
    overlap: float
    created_at: datetime


class SessionReply(SessionSummary):
    guidelines: str
    find: str | None
    recall_target: float
    accuracy_target: float | None
    reference_from: str | None
    pinned: list[str]
    blind: bool
    reasons: list[str]
    classes: list[str]
    answered: int
    skipped: int
    class_counts: dict[str, int]
    on_sample: bool = Field(description="So far, only a sample of the rows is asked about and labelled.")

    @classmethod
    def of(cls, labels: Labels) -> "SessionReply":
        state, sought = labels.state, labels.state.sought
        return cls(
            **dict(SessionSummary.model_validate(state.session)),
            guidelines=state.session.guidelines,
            find=sought.name if sought else None,
            recall_target=state.session.recall_target,
            accuracy_target=state.session.accuracy_target,
            reference_from=state.session.reference_from,
            pinned=state.session.pinned,
            blind=state.session.blind,
            reasons=state.session.reasons,
            classes=[known.name for known in as_listed(state)],
            answered=len(state.answers),
            skipped=len(state.ledger.skips),
            class_counts={state.classes[class_id].name: count for class_id, count in labels.counts.items()},
            on_sample=state.dataset.on_sample,
        )


@router.post("", status_code=201)
def create_session(body: NewSession, services: Wired) -> SessionReply:
    state = services.sessions.start(**body.model_dump(exclude_none=True))
    return SessionReply.of(services.sessions.labels(state.session.id))


@router.get("")
def list_sessions(services: Wired, visitor: Visiting, dataset_id: str | None = None) -> list[SessionSummary]:
    """The labelling sessions that one may reach, or those of one dataset, newest first."""
    reached = (session for session in services.sessions.all(dataset_id) if visitor.may_open(session.id))
    return [SessionSummary.model_validate(session) for session in reached]


@router.get("/{session_id}")
def get_session(session_id: str, services: Wired, blinded: Blinded) -> SessionReply:
    return SessionReply.of(services.sessions.labels(session_id, blinded))


@router.patch("/{session_id}")
def change_session(session_id: str, body: SessionChanges, services: Wired, blinded: Blinded) -> SessionReply:
    services.sessions.configure(session_id, **body.model_dump(exclude_unset=True))
    return SessionReply.of(
        services.sessions.labels(
            session_id, None if "blind" in body.model_fields_set and not body.blind else blinded
        )
    )


@router.post("/{session_id}/pins")
def change_pins(session_id: str, body: PinChanges, services: Wired) -> Pins:
    """Pin genes or columns by name, so that each question shows them against every class."""
    return Pins(pinned=markers.change_pins(services.sessions, session_id, body.add, body.remove))


@router.delete("/{session_id}", status_code=204)
def delete_session(session_id: str, services: Wired) -> None:
    services.models.delete_session(session_id)
