"""The dataset page and its fragments. It changes things only through the API."""

import math
from typing import NamedTuple

import numpy as np
from fastapi import APIRouter, Request, Response

from app.options.geometry import GeometryOptions
from app.pages.dataset_reading import reading_context
from app.pages.rendering import render
from app.services.data.clusters import cluster_counts, clusters, decision_graph
from app.services.data.names import LONGEST_NAME
from app.session.class_names import colour_at
from app.views.scale import Tick, shares, ticks
from app.web.dependencies import Wired

router = APIRouter()

MOST_CLUSTERS = 200
PLOTTED_POINTS = 1200
NUMBERED_MODES = 20


class Axis(NamedTuple):
    places: list[float]  # shares of the way along it
    ticks: list[Tick]


@router.get("/datasets/{dataset_id}")
def dataset_page(request: Request, services: Wired, dataset_id: str, session: str = "") -> Response:
    """`session` is the labelling session that the visitor came from, whose tabs stay on show."""
    dataset, sessions = services.datasets.get(dataset_id), services.sessions.all(dataset_id)
    return render(
        request,
        "dataset/page.html",
        dataset=dataset,
        sessions=sessions,
        max_bytes=services.settings.max_upload_bytes,
        longest_name=LONGEST_NAME,
        state=services.sessions.state(session) if any(own.id == session for own in sessions) else None,
        geometry=GeometryOptions(**dataset.wanted["geometry"]),
        ranges=GeometryOptions.model_json_schema()["properties"],
        **reading_context(dataset, services.datasets.rows(dataset)),
    )


@router.get("/fragments/datasets/{dataset_id}/clusters")
def clusters_fragment(request: Request, services: Wired, dataset_id: str) -> Response:
    prepared = services.datasets.open(dataset_id)
    most = min(MOST_CLUSTERS, len(prepared.geometry.points))
    return render(
        request, "dataset/clusters.html", dataset_id=dataset_id, found=clusters(prepared), most=most
    )


@router.get("/fragments/datasets/{dataset_id}/modes")
def modes_fragment(request: Request, services: Wired, dataset_id: str, k: int | None = None) -> Response:
    prepared = services.datasets.open(dataset_id)
    count, graph = len(clusters(prepared, k=k).modes), decision_graph(prepared, size=PLOTTED_POINTS)
    x, y = (_from_zero(values / (values.max() or 1)) for values in (graph.density, graph.rho))
    colours = [colour_at(number) for number in range(min(count, MOST_CLUSTERS))]
    return render(request, "dataset/modes.html", x=x, y=y, colours=colours, numbered=NUMBERED_MODES)


@router.get("/fragments/datasets/{dataset_id}/cluster-counts")
def cluster_counts_fragment(request: Request, services: Wired, dataset_id: str) -> Response:
    prepared = services.datasets.open(dataset_id)
    counts, now = cluster_counts(prepared), prepared.geometry.settings.t
    times, estimates = np.array(counts).T
    decades = math.log10(times[-1])
    marks = [Tick(power / decades, f"{10**power:,}") for power in range(0, round(decades) + 1, 2)]
    return render(
        request,
        "dataset/counts.html",
        counts=counts,
        x=Axis((np.log10(times) / decades).tolist(), marks),
        y=_from_zero(estimates, smallest_step=1),
        now=math.log10(now) / decades if times[0] <= now <= times[-1] else None,
    )


def _from_zero(values: np.ndarray, smallest_step: float = 0.01) -> Axis:
    top = 1.08 * (float(values.max()) or 1)
    return Axis(shares(values, 0, top).tolist(), ticks(0, top, smallest_step=smallest_step))
