"""Routes for a dataset's clusters, which need no answers."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.schemas import Reply
from app.services.data.clusters import cluster_counts, clusters
from app.web.dependencies import Wired

router = APIRouter(prefix="/datasets/{dataset_id}", tags=["Clusters"])


class ClustersReply(Reply):
    t: float
    k: int
    estimated_k: int
    sizes: list[int]
    modes: list[int]
    rows: int
    offset: int
    clusters: list[int]


class ClusterCount(Reply):
    t: float
    estimated_k: int


@router.get("/clusters")
def get_clusters(
    dataset_id: str,
    services: Wired,
    t: Annotated[float | None, Query(description="Diffusion time; by default the dataset's own.")] = None,
    k: Annotated[int | None, Query(description="How many clusters; by default the estimate.")] = None,
    offset: Annotated[int, Query(ge=0, lt=2**53, description="The first row in `clusters`.")] = 0,
    limit: Annotated[int, Query(ge=0, le=100_000, description="The most rows in `clusters`.")] = 10_000,
) -> ClustersReply:
    """LUND's clusters. `clusters` gives, for a page of rows, a position in `sizes` and `modes`."""
    found = clusters(services.datasets.open(dataset_id), t, k)
    return ClustersReply(
        t=found.t,
        k=len(found.modes),
        estimated_k=found.estimated_k,
        sizes=found.sizes.tolist(),
        modes=found.modes.tolist(),
        rows=len(found.labels),
        offset=offset,
        clusters=found.labels[offset : offset + limit].tolist(),
    )


@router.get("/cluster-counts")
def get_cluster_counts(
    dataset_id: str, services: Wired, t_min: float = 1, t_max: float = 1e6, steps: int | None = None
) -> list[ClusterCount]:
    """The estimated number of clusters at `steps` diffusion times, evenly spaced on a log scale."""
    counts = cluster_counts(services.datasets.open(dataset_id), t_min, t_max, steps)
    return [ClusterCount(t=t, estimated_k=count) for t, count in counts]
