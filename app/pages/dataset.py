"""A dataset's start screen, with the paper's view of its data. It changes things only through the API."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from app.errors import NotFound
from app.jobs.messages import Recipe
from app.options.geometry import GeometryOptions
from app.pages.rendering import render
from app.services.data.clusters import cluster_counts, clusters, decision_graph
from app.services.data.datasets import LONGEST_NAME
from app.services.labelling.sessions import DEFAULT_ACCURACY
from app.session.class_names import colour_at
from app.store.db.models import Dataset
from app.views.drawing import Tick, normalised, ticks
from app.views.kinds import preview_of
from app.views.reading import reading_context
from app.web.dependencies import Wired

router = APIRouter()

MOST_CLUSTERS = 200
PLOTTED_POINTS = 1200
NUMBERED_MODES, SHOWN_MODES = 20, 6


class Axis(NamedTuple):
    places: list[float]  # each point's position along the axis, from 0 to 1
    ticks: list[Tick]


@router.get("/datasets/{dataset_id}")
def dataset_page(
    request: Request,
    services: Wired,
    dataset_id: str,
    session: str = "",
    columns: Annotated[int, Query(ge=1)] = 1,
) -> Response:
    """`session` is the one that the visitor came from, whose tabs stay. `columns` pages a wide table."""
    dataset, sessions = services.datasets.get(dataset_id), services.sessions.all(dataset_id)
    rows = services.datasets.rows_so_far(dataset)
    return render(
        request,
        "dataset/page.html",
        dataset=dataset,
        sessions=sessions,
        startable=_can_start(dataset),
        default_accuracy=DEFAULT_ACCURACY,
        max_bytes=services.settings.max_upload_bytes,
        longest_name=LONGEST_NAME,
        state=services.sessions.state(session) if any(own.id == session for own in sessions) else None,
        geometry=GeometryOptions(**dataset.wanted["geometry"]),
        ranges=GeometryOptions.model_json_schema()["properties"],
        **reading_context(dataset, rows, columns, blind=services.audits.any_open(dataset_id)),
    )


def _can_start(dataset: Dataset) -> bool:
    """Labelling need not wait for added rows or the rest of a sample, but does wait for new settings."""
    wanted, used = Recipe(**dataset.wanted), Recipe(**dataset.recipe or {})
    same = (wanted.options, wanted.geometry) == (used.options, used.geometry)
    return bool(dataset.geometry_key) and (same or not dataset.job)


@router.get("/fragments/datasets/{dataset_id}/preparation")
def preparation_fragment(
    request: Request, services: Wired, dataset_id: str, shown: str = "", unread: bool = False
) -> Response:
    """The progress bar, or a call to draw the page again once there is more to show.

    `shown` is the job and the result that the page shows. With `unread`, it is waiting to show the rows.
    """
    try:
        dataset = services.datasets.get(dataset_id)
        unchanged = dataset.job and shown == f"{dataset.job}-{dataset.geometry_key}"
        if unchanged and not (unread and services.datasets.rows_so_far(dataset)):
            return render(request, "home/preparation.html", dataset=dataset, unread=unread)
    except NotFound:
        pass
    return Response(status_code=204, headers={"HX-Trigger": "outdated"})


@router.get("/fragments/datasets/{dataset_id}/clusters")
def clusters_fragment(request: Request, services: Wired, dataset_id: str) -> Response:
    prepared = services.datasets.open(dataset_id)
    found, most = clusters(prepared), min(MOST_CLUSTERS, len(prepared.geometry.points))
    # One or two clusters would illustrate little.
    k = min(found.estimated_k if found.estimated_k > 2 else SHOWN_MODES, most)
    return render(request, "dataset/clusters.html", dataset_id=dataset_id, found=found, most=most, k=k)


@router.get("/fragments/datasets/{dataset_id}/modes")
def modes_fragment(request: Request, services: Wired, dataset_id: str, k: int | None = None) -> Response:
    prepared = services.datasets.open(dataset_id)
    found, graph = clusters(prepared, k=k), decision_graph(prepared, size=PLOTTED_POINTS)
    x, y = (_from_zero(values / (values.max() or 1)) for values in (graph.density, graph.rho))
    return render(
        request,
        "dataset/modes.html",
        x=x,
        y=y,
        colours=[colour_at(number) for number in range(min(len(found.modes), MOST_CLUSTERS))],
        numbered=NUMBERED_MODES,
        modes=[preview_of(prepared.rows, row) for row in found.modes[:SHOWN_MODES].tolist()],
        sizes=found.sizes.tolist(),
    )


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
    return Axis(normalised(values, 0, top).tolist(), ticks(0, top, smallest_step=smallest_step))
