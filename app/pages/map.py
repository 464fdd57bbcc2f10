"""The arrays that every map is drawn from."""

import json
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Response

from app.services.data.clusters import clusters
from app.services.data.maps import Colouring, Map, best_map, cluster_colours
from app.services.explore.colours import colouring, passing_points
from app.services.explore.filters import Filter, matches
from app.services.explore.sight import sight_of
from app.services.themes.finding import class_themes, dataset_themes
from app.web.dependencies import Annotator, Wired

router = APIRouter()

NOT_YET = 202


class ColourQuery(Filter):
    colour: str = "label"


@router.get("/fragments/datasets/{dataset_id}/map/points")
def map_points(services: Wired, dataset_id: str, fine: bool = False) -> Response:
    """The best map so far. With `fine`, this starts the fine layout, and replies 202 until that is done."""
    dataset = services.datasets.get(dataset_id)
    chart = services.maps.open(dataset) if fine else best_map(services.datasets.open(dataset_id))
    if chart is None:
        return Response(status_code=NOT_YET)
    head = _head(chart) | {"total": chart.prepared.geometry.rows, "rough": chart.rough}
    return _arrays(head, chart.rows.astype("<u4"), chart.layout.positions.astype("<f4"))


@router.get("/fragments/datasets/{dataset_id}/map/place")
def map_place(services: Wired, dataset_id: str, row: int) -> int:
    """The drawn point that stands for `row`."""
    prepared = services.datasets.open(dataset_id)
    prepared.check_row(row)
    return int(best_map(prepared).places([row])[0])


@router.get("/fragments/sessions/{session_id}/map/colours")
def map_colours(
    services: Wired, annotator: Annotator, session_id: str, wanted: Annotated[ColourQuery, Query()]
) -> Response:
    found = matches(services.sessions, session_id, annotator, wanted)
    chart = best_map(found.sight.state.prepared)
    passing = passing_points(chart, found) if wanted.narrows else True
    return _colours(chart, colouring(chart, found.sight, wanted.colour), passing)


@router.get("/fragments/datasets/{dataset_id}/map/clusters")
def map_clusters(services: Wired, dataset_id: str, k: int | None = None) -> Response:
    chart = best_map(prepared := services.datasets.open(dataset_id))
    return _colours(chart, cluster_colours(chart, clusters(prepared, k=k)))


@router.get("/fragments/datasets/{dataset_id}/map/themes")
def map_themes(services: Wired, dataset_id: str, count: int | None = None) -> Response:
    chart = best_map(prepared := services.datasets.open(dataset_id))
    return _colours(chart, dataset_themes(prepared, count).colouring(chart))


@router.get("/fragments/sessions/{session_id}/classes/{class_id}/map/themes")
def map_class_themes(
    services: Wired, annotator: Annotator, session_id: str, class_id: int, count: int | None = None
) -> Response:
    sight = sight_of(services.sessions, session_id, annotator)
    chart = best_map(sight.state.prepared)
    colours = class_themes(sight, class_id, count).colouring(chart)
    return _colours(chart, colours, colours.codes > 0)


def _head(chart: Map) -> dict[str, Any]:
    return {"key": chart.key, "count": len(chart.layout.points)}


def _colours(chart: Map, colours: Colouring, passing: np.ndarray | bool = True) -> Response:
    head = _head(chart) | {"groups": colours.groups, "note": colours.note, "marks": len(colours.marked)}
    head |= {"byConfidence": colours.by_confidence, "scale": colours.scale}
    shades = np.round(255 * np.nan_to_num(1 if colours.shades is None else colours.shades))
    for_each = (np.broadcast_to(values, len(colours.codes)).astype("u1") for values in (shades, passing))
    return _arrays(head, colours.marked.astype("<u4"), colours.codes.astype("<u2"), *for_each)


def _arrays(head: dict[str, Any], *arrays: np.ndarray) -> Response:
    """Pack a JSON header's length, the header and the arrays. Give wider types first, to align them all."""
    text = json.dumps(head).encode()
    text += b" " * (-len(text) % 4)
    body = b"".join([len(text).to_bytes(4, "little"), text, *(array.tobytes() for array in arrays)])
    return Response(body, media_type="application/octet-stream", headers={"Cache-Control": "no-store"})
