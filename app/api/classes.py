"""Routes for a labelling session's classes."""

from fastapi import APIRouter
from pydantic import Field

from app.api.schemas import Body, Reply, Text
from app.services.labelling.classes import answer_counts, as_listed
from app.session.class_names import MAX_CLASSES
from app.session.state import State
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}/classes", tags=["Classes"])


class NewClass(Body):
    name: Text
    colour: Text | None = Field(None, description="#rrggbb.")
    description: Text = ""


class ListedClass(Body):
    name: Text
    description: Text = ""


class ClassList(Body):
    classes: list[ListedClass] = Field(min_length=1, max_length=MAX_CLASSES)


class ClassChanges(Body):
    """Fields that are left out stay as they are."""

    name: Text | None = None
    colour: Text | None = Field(None, description="#rrggbb.")
    description: Text | None = None
    position: int | None = Field(None, description="If another class holds it, the two swap.")


class Merge(Body):
    into: int = Field(description="The ID of the class that stays.")


class MergedClass(Reply):
    id: int
    name: str


class ClassReply(Reply):
    id: int
    name: str
    position: int = Field(
        description="From 0. The first ten have the keys 1 to 9 and 0, but for other classes' names."
    )
    colour: str
    description: str
    answers: int
    merged: list[MergedClass] = Field(description="The classes whose answers now count as this one's.")


class Added(Reply):
    added: list[ClassReply] = Field(description="The classes that were new, in the list's order.")


def _replies(state: State) -> dict[int, ClassReply]:
    counts = answer_counts(state)
    replies = {
        known.id: ClassReply(
            id=known.id,
            name=known.name,
            position=known.position,
            colour=known.colour,
            description=known.description,
            answers=counts[known.id],
            merged=[],
        )
        for known in as_listed(state)
    }
    for merged in state.merged.values():
        replies[state.class_now(merged.id).id].merged.append(MergedClass.model_validate(merged))
    return replies


def _reply(state: State, class_id: int) -> ClassReply:
    return _replies(state)[state.class_now(class_id).id]


@router.get("")
def list_classes(session_id: str, services: Wired) -> list[ClassReply]:
    """In order of position."""
    return list(_replies(services.sessions.state(session_id)).values())


@router.post("", status_code=201)
def add_class(session_id: str, body: NewClass, services: Wired) -> ClassReply:
    class_id = services.classes.add(session_id, body.name, body.colour, body.description)
    return _reply(services.sessions.state(session_id), class_id)


@router.post("/batch")
def add_classes(session_id: str, body: ClassList, services: Wired) -> Added:
    """Add a list of classes: all or none. A name that is taken is passed over."""
    added = services.classes.add_all(session_id, [(each.name, each.description) for each in body.classes])
    replies = _replies(services.sessions.state(session_id))
    return Added(added=[replies[class_id] for class_id in added if class_id in replies])


@router.patch("/{class_id}")
def change_class(session_id: str, class_id: int, body: ClassChanges, services: Wired) -> ClassReply:
    services.classes.edit(session_id, class_id, **body.model_dump())
    return _reply(services.sessions.state(session_id), class_id)


@router.delete("/{class_id}", status_code=204)
def delete_class(
    session_id: str, class_id: int, annotator: Annotator, services: Wired, take_back: bool = False
) -> None:
    """Only a class without answers can be deleted. `take_back` first removes those on junk or overruled."""
    services.classes.delete(session_id, annotator, class_id, take_back=take_back)


@router.put("/{class_id}/merge")
def merge_class(session_id: str, class_id: int, body: Merge, services: Wired) -> ClassReply:
    """Replies with the class that stays."""
    services.classes.merge(session_id, class_id, body.into)
    return _reply(services.sessions.state(session_id), class_id)


@router.delete("/{class_id}/merge")
def unmerge_class(session_id: str, class_id: int, services: Wired) -> ClassReply:
    """Take a merge back. Answers given to the other class meanwhile stay there."""
    services.classes.unmerge(session_id, class_id)
    return _reply(services.sessions.state(session_id), class_id)
