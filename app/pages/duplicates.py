"""The page on which to look through the references that came more than once."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.pages.rendering import render
from app.readers.references.fields import fields_of
from app.services.data.sources import source_names, sources_of
from app.web.dependencies import Wired

router = APIRouter()
PAPERS_A_PAGE = 25
SHOWN = ("title", "abstract", "authors", "year", "journal", "doi", "accession")  # and no earlier decision


@router.get("/sessions/{session_id}/duplicates")
def duplicates_page(
    request: Request, services: Wired, session_id: str, page: Annotated[int, Query(ge=1)] = 1
) -> Response:
    state = services.sessions.state(session_id)
    dataset, fields = services.datasets.get(state.dataset.id), fields_of(state.rows.manifest)
    papers, names = list(state.prepared.papers.values()), source_names(state.prepared)
    pages = max(1, -(-len(papers) // PAPERS_A_PAGE))
    page = min(page, pages)

    def reference(row: int) -> dict[str, str]:
        cells = state.rows.cells(row, row + 1)[0]
        return {name: cells[fields[name]] if name in fields else "" for name in SHOWN} | {
            "source": names[row]
        }

    return render(
        request,
        "duplicates.html",
        state=state,
        dataset=dataset,
        sources=sources_of(state.prepared),
        papers=papers[(page - 1) * PAPERS_A_PAGE : page * PAPERS_A_PAGE],
        parted=[row for row in dataset.wanted.get("parted", []) if row < len(names)],
        reference=reference,
        page=page,
        pages=pages,
    )


@router.get("/fragments/datasets/{dataset_id}/duplicates")
def duplicates_fragment(services: Wired, dataset_id: str) -> Response:
    """A call to draw the page again, once the dataset has been prepared."""
    is_done = not services.datasets.get(dataset_id).job
    return Response(status_code=204, headers={"HX-Trigger": "outdated"} if is_done else None)
