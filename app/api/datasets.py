"""Routes for datasets, their archives and their clusters."""

from datetime import datetime
from itertools import chain
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import AliasChoices, AliasPath, Field
from starlette.concurrency import run_in_threadpool

from app.api.schemas import Body, Reply, Text
from app.archive.container import SUFFIX
from app.exports.downloads import download_name
from app.jobs.messages import LeftOut, Options, Recipe
from app.options.geometry import GeometryOptions
from app.options.reading import ReadOptions, Role
from app.services.data.archives import archive_among
from app.services.data.clusters import cluster_counts, clusters
from app.services.data.datasets import dataset_name
from app.services.data.demos import DemoName, add_demo
from app.services.data.growth import AddingOptions
from app.services.labelling.imports import label_sources
from app.store.db.models import Status
from app.store.rows import AddedRows
from app.web.dependencies import Wired
from app.web.transfers import OPENAPI_BODY, download, receive_upload

router = APIRouter(prefix="/datasets", tags=["Datasets"])
ARCHIVE_TYPE = "application/octet-stream"  # some browsers unpack whatever is called a zip
clusters_router = APIRouter(prefix="/datasets/{dataset_id}", tags=["Clusters"])


class DatasetReply(Reply):
    id: str
    name: str
    status: Status
    on_sample: bool = Field(description="Labelling can start, on a sample, before the status is `ready`.")
    stage: str
    progress: float
    seconds_left: int | None
    kind: str | None
    rows: int | None
    features: int | None
    warnings: list[str]
    error: str | None
    questioned: bool = Field(
        False,
        validation_alias=AliasChoices(AliasPath("wanted", "questioned"), "questioned"),
        description="The rows that `error` is about would be added if sent without the option `cautious`.",
    )
    created_at: datetime
    geometry: GeometryOptions = Field(
        validation_alias=AliasChoices(AliasPath("wanted", "geometry"), "geometry")
    )


class DatasetDetails(DatasetReply):
    options: ReadOptions = Field(description="As given.")
    decided: ReadOptions | None = Field(None, description="As used, with what was worked out from the file.")
    columns: list[str] = Field([], description="Of a table, or of the list of pictures.")
    roles: list[Role] = Field([], description="One for each of `columns`.")
    notes: list[str] = Field([], description="What was used, and how to get better.")
    choices: dict[str, list[str]] = Field({}, description="For an option, the values that this file offers.")
    label_sources: list[str] = Field([], description="Likely values for a new session's `labels_from`.")
    additions: list[AddedRows] = Field([], description="The later uploads of rows, oldest first.")


class UploadOptions(Options):
    name: Text | None = None
    left_out: LeftOut | None = None


class DatasetChanges(Body):
    name: Text


@router.post("", status_code=202, openapi_extra=OPENAPI_BODY)
async def create_dataset(request: Request, services: Wired) -> DatasetReply:
    """Upload a dataset. It is prepared in the background: poll it until `status` is `ready` or `failed`.

    An archive is imported with its labelling sessions, and is ready at once.
    """
    await run_in_threadpool(services.runner.expect_work)
    async with receive_upload(request, services) as upload:
        options = upload.options(UploadOptions)
        recipe, name = Recipe().changed(options), None if options.name is None else dataset_name(options.name)
        if archive := archive_among(upload.draft, upload.names, with_options=recipe != Recipe()):
            dataset = await run_in_threadpool(services.archives.add, archive, name)
        else:
            recipe.left_out = options.left_out
            dataset = await run_in_threadpool(services.datasets.add, upload.draft, upload.names, recipe, name)
    return DatasetReply.model_validate(dataset)


@router.post("/demo", status_code=202)
def create_demo(services: Wired, name: DemoName | None = None) -> DatasetReply:
    """Add scikit-learn's handwritten digits."""
    return DatasetReply.model_validate(add_demo(services.datasets, name))


@router.get("")
def list_datasets(services: Wired) -> list[DatasetReply]:
    """All datasets, newest first."""
    return [DatasetReply.model_validate(dataset) for dataset in services.datasets.all()]


@router.get("/{dataset_id}")
def get_dataset(dataset_id: str, services: Wired) -> DatasetDetails:
    dataset = services.datasets.get(dataset_id)
    given = Recipe(**dataset.wanted).options
    details = DatasetDetails(**dict(DatasetReply.model_validate(dataset)), options=given)
    if rows := services.datasets.rows(dataset):
        manifest = rows.manifest
        details.decided, details.notes, details.choices = manifest.options, manifest.notes, manifest.choices
        details.columns, details.roles = manifest.columns, manifest.roles
        details.label_sources, details.additions = label_sources(rows), manifest.additions
    return details


@router.patch("/{dataset_id}")
def rename_dataset(dataset_id: str, body: DatasetChanges, services: Wired) -> DatasetReply:
    return DatasetReply.model_validate(services.datasets.rename(dataset_id, body.name))


@router.post("/{dataset_id}/rows", status_code=202, openapi_extra=OPENAPI_BODY)
async def add_rows(dataset_id: str, request: Request, services: Wired) -> DatasetReply:
    """Add rows from another upload. Poll the dataset until `status` is `ready` again.

    Then either `rows` has grown, or `error` says why nothing was added.
    """
    await run_in_threadpool(services.growth.check, dataset_id)
    async with receive_upload(request, services) as upload:
        options = upload.options(AddingOptions)
        dataset = await run_in_threadpool(
            services.growth.add, dataset_id, upload.draft, upload.names, options
        )
    return DatasetReply.model_validate(dataset)


@router.delete("/{dataset_id}", status_code=204)
def delete_dataset(dataset_id: str, services: Wired) -> None:
    """Delete a dataset with all its labelling sessions and answers."""
    services.datasets.delete(dataset_id)


@router.delete("/{dataset_id}/error", status_code=204)
def dismiss_error(dataset_id: str, services: Wired) -> None:
    """Forget why a change to a ready dataset failed."""
    services.datasets.dismiss_error(dataset_id)


@router.post("/{dataset_id}/cancel")
def cancel_preparation(dataset_id: str, services: Wired) -> DatasetReply:
    return DatasetReply.model_validate(services.datasets.cancel(dataset_id))


@router.post("/{dataset_id}/prepare", status_code=202)
def prepare_again(dataset_id: str, services: Wired, changes: Options | None = None) -> DatasetReply:
    """Prepare again with any options given changed. If its rows may change, the reply is a new dataset."""
    return DatasetReply.model_validate(services.datasets.prepare_again(dataset_id, changes))


@router.get(
    "/{dataset_id}/archive",
    response_class=StreamingResponse,
    responses={200: {"content": {ARCHIVE_TYPE: {}}}},
)
def export_archive(dataset_id: str, services: Wired) -> StreamingResponse:
    """The dataset with its settings and labelling sessions, as one file. Upload it to import it."""
    filename = download_name(services.datasets.get(dataset_id), SUFFIX)
    chunks = services.archives.export(dataset_id)
    first = next(chunks)  # any refusal is raised here, before the status line is sent
    return download(chain([first], chunks), filename, ARCHIVE_TYPE)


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


@clusters_router.get("/clusters")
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


@clusters_router.get("/cluster-counts")
def get_cluster_counts(
    dataset_id: str, services: Wired, t_min: float = 1, t_max: float = 1e6, steps: int | None = None
) -> list[ClusterCount]:
    """The estimated number of clusters at `steps` diffusion times, evenly spaced on a log scale."""
    counts = cluster_counts(services.datasets.open(dataset_id), t_min, t_max, steps)
    return [ClusterCount(t=t, estimated_k=count) for t, count in counts]
