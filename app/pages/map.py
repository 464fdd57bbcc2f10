"""The map page, and the arrays that every map is drawn from."""

import json
from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from app.errors import Conflict
from app.pages.rendering import render
from app.services.data.clusters import clusters
from app.services.data.maps import Colouring, answer_colours, cluster_colours, saved_map
from app.web.dependencies import Annotator, Wired

router = APIRouter()

NOT_YET, NOWHERE = 202, -1


@router.get("/sessions/{session_id}/map")
def map_page(request: Request, services: Wired, annotator: Annotator, session_id: str) -> Response:
    row = services.questions.next_row(session_id, annotator)
    return render(request, "map/page.html", state=services.sessions.state(session_id), row=row)


@router.get("/fragments/datasets/{dataset_id}/map/points")
def map_points(services: Wired, dataset_id: str) -> Response:
    chart = services.maps.open(services.datasets.get(dataset_id))
    if chart is None:
        return Response(status_code=NOT_YET)
    head = {"key": chart.key, "count": len(chart.layout.points), "total": chart.prepared.geometry.rows}
    return _arrays(head, chart.rows.astype("<u4"), chart.layout.positions.astype("<f4"))


@router.get("/fragments/datasets/{dataset_id}/map/place")
def map_place(services: Wired, dataset_id: str, row: int, or_nowhere: bool = False) -> Response:
    """The drawn point that stands for `row`.

    With `or_nowhere`, a map that is not drawn yet gives -1 and no error. Pages use that because they still
    show the old map for a while after rows are added.
    """
    prepared = services.datasets.open(dataset_id)
    prepared.check_row(row)
    if (chart := saved_map(prepared)) is None and not or_nowhere:
        raise Conflict("This dataset's map is not drawn yet.")
    return JSONResponse(int(chart.places([row])[0]) if chart else NOWHERE)


@router.get("/fragments/sessions/{session_id}/map/colours")
def map_colours(services: Wired, session_id: str) -> Response:
    state = services.sessions.state(session_id)
    labels = None if state.audit else services.sessions.labels(session_id)
    state = labels.state if labels else state
    if (chart := saved_map(state.prepared)) is None:
        return Response(status_code=NOT_YET)
    return _colours(chart.key, answer_colours(chart, state, labels))


@router.get("/fragments/datasets/{dataset_id}/map/clusters")
def map_clusters(services: Wired, dataset_id: str, k: int | None = None) -> Response:
    prepared = services.datasets.open(dataset_id)
    if (chart := saved_map(prepared)) is None:
        return Response(status_code=NOT_YET)
    return _colours(chart.key, cluster_colours(chart, clusters(prepared, k=k)))


def _colours(key: str, colouring: Colouring) -> Response:
    head = {"key": key, "groups": colouring.groups, "note": colouring.note}
    sizes = {"count": len(colouring.codes), "marks": len(colouring.marked)}
    confidence = np.round(255 * np.nan_to_num(colouring.confidence)).astype("u1")
    return _arrays(head | sizes, colouring.marked.astype("<u4"), colouring.codes.astype("<u2"), confidence)


def _arrays(head: dict[str, Any], *arrays: np.ndarray) -> Response:
    """Pack a JSON header's length, the header and the arrays. Give wider types first, to align them all."""
    text = json.dumps(head).encode()
    text += b" " * (-len(text) % 4)
    body = b"".join([len(text).to_bytes(4, "little"), text, *(array.tobytes() for array in arrays)])
    return Response(body, media_type="application/octet-stream", headers={"Cache-Control": "no-store"})
