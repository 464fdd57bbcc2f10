"""The home page with its fragments, and the API's documentation. They change things only through the API."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from app.errors import NotFound
from app.pages.rendering import render
from app.store.db.models import LabellingSession
from app.views.answering import KEYS
from app.web.dependencies import Visiting, Wired
from app.wiring import Services

router = APIRouter()

# In the order of the number keys, so that each digit's key is that digit.
DEMO_CLASSES = list(KEYS)


@router.get("/")
def home_page(request: Request, services: Wired, visitor: Visiting) -> Response:
    if not visitor.admin:
        given = [session for session in services.sessions.all() if visitor.may_open(session.id)]
        own = [(session, services.datasets.get(session.dataset_id)) for session in given]
        return render(request, "access/own_sessions.html", own=own)
    services.runner.expect_work()
    limit = services.settings.max_upload_bytes
    return render(request, "home/page.html", demo_classes=DEMO_CLASSES, max_bytes=limit, **_listing(services))


@router.get("/fragments/datasets")
def datasets_fragment(request: Request, services: Wired) -> Response:
    return render(request, "home/datasets.html", **_listing(services))


@router.get("/fragments/datasets/{dataset_id}/preparation")
def preparation_fragment(request: Request, services: Wired, dataset_id: str) -> Response:
    """The progress bar during a preparation, so that polling redraws no button, and then the whole card."""
    try:
        dataset = services.datasets.get(dataset_id)
        if dataset.job:
            return render(request, "home/preparation.html", dataset=dataset)
        sessions = _by_dataset(services.sessions.all(dataset_id))
        response = render(request, "home/dataset.html", dataset=dataset, sessions=sessions)
    except NotFound:
        response = HTMLResponse("", headers={"HX-Reswap": "delete"})
    response.headers["HX-Retarget"] = "closest .dataset"
    return response


@router.get("/fragments/sessions/{session_id}/summary")
def session_summary_fragment(request: Request, services: Wired, session_id: str) -> Response:
    return render(request, "home/session_summary.html", state=services.sessions.state(session_id))


@router.get("/docs")
def api_docs(request: Request) -> Response:
    return render(request, "api_docs.html")


def _listing(services: Services) -> dict[str, Any]:
    return {"datasets": services.datasets.all(), "sessions": _by_dataset(services.sessions.all())}


def _by_dataset(sessions: Iterable[LabellingSession]) -> dict[str, list[LabellingSession]]:
    grouped = defaultdict(list)
    for session in sessions:
        grouped[session.dataset_id].append(session)
    return grouped
