"""Routes for a dataset's sources, and the references that came more than once."""

from fastapi import APIRouter
from pydantic import Field

from app.api.datasets import DatasetReply
from app.api.schemas import Limit, Offset, Reply
from app.services.data.sources import sources_of
from app.web.dependencies import Wired

router = APIRouter(prefix="/datasets/{dataset_id}", tags=["Datasets"])


class SourceReply(Reply):
    name: str
    records: int
    duplicates: int


class Duplicates(Reply):
    sources: list[SourceReply]
    total: int = Field(description="The papers that have several rows.")
    papers: list[list[int]] = Field(description="Each one's rows, with the kept one first.")
    parted: list[int]


@router.get("/duplicates")
def list_duplicates(dataset_id: str, services: Wired, offset: Offset = 0, limit: Limit = 100) -> Duplicates:
    """The records and duplicates of each file, and the rows that are one paper."""
    dataset, prepared = services.datasets.get(dataset_id), services.datasets.open(dataset_id)
    papers = list(prepared.papers.values())
    return Duplicates(
        sources=[
            SourceReply(**vars(each) | {"name": each.name or dataset.name}) for each in sources_of(prepared)
        ],
        total=len(papers),
        papers=papers[offset : offset + limit],
        parted=(dataset.recipe or {}).get("parted", []),
    )


@router.put("/parted/{row}", status_code=202)
def part_duplicate(dataset_id: str, row: int, services: Wired) -> DatasetReply:
    """Make a reference a paper of its own. The dataset is prepared again, and keeps its answers."""
    return DatasetReply.model_validate(services.datasets.part(dataset_id, row, parted=True))


@router.delete("/parted/{row}", status_code=202)
def rejoin_duplicate(dataset_id: str, row: int, services: Wired) -> DatasetReply:
    """Let a parted reference be a duplicate again."""
    return DatasetReply.model_validate(services.datasets.part(dataset_id, row, parted=False))
