"""Routes for what each of a dataset's uploads brought."""

from fastapi import APIRouter
from pydantic import Field

from app.api.schemas import Reply
from app.services.explore.sight import Sight, sight_of
from app.services.explore.uploads import groups_of, uploads_of
from app.web.dependencies import Annotator, Wired

router = APIRouter(prefix="/sessions/{session_id}/uploads", tags=["Review"])


class Upload(Reply):
    upload: int = Field(description="The first is 0.")
    name: str
    first_row: int
    rows: int
    class_counts: dict[str, int]


class UnlikeGroup(Reply):
    group: int = Field(description="From 1 for the largest. 0 holds the unlike rows that are in no group.")
    rows: int
    answered: int
    novelty: float = Field(description="The median of its rows.")
    examples: list[int]
    class_counts: dict[str, int]


class Counted(Reply):
    note: str | None = Field(description="Why only answers are counted, as during an audit.")


class Uploads(Counted):
    uploads: list[Upload]


class UnlikeGroups(Counted):
    groups: list[UnlikeGroup]


def _by_name(sight: Sight, counts: dict[int, int]) -> dict[str, int]:
    return {sight.state.classes[class_id].name: count for class_id, count in counts.items()}


@router.get("")
def list_uploads(session_id: str, annotator: Annotator, services: Wired) -> Uploads:
    """The class counts of each upload."""
    sight = sight_of(services.sessions, session_id, annotator)
    listed = [Upload(**vars(each), class_counts=_by_name(sight, each.counts)) for each in uploads_of(sight)]
    return Uploads(uploads=listed, note=sight.note or None)


@router.get("/{upload}/groups")
def list_unlike_groups(session_id: str, upload: int, annotator: Annotator, services: Wired) -> UnlikeGroups:
    """An upload's groups of rows that are unlike all earlier rows. `/selection` lists and labels a group."""
    sight = sight_of(services.sessions, session_id, annotator)
    found = groups_of(sight, upload)
    listed = [UnlikeGroup(**vars(each), class_counts=_by_name(sight, each.counts)) for each in found]
    return UnlikeGroups(groups=listed, note=sight.note or None)
