"""From a source of rows to the matrices that are stored: the values to show and the features to compare.

Each kind of data has an extractor, `extract_KIND(source, extraction) -> Manifest`, in a module or package of
its own. They build on `columns` (what a column holds), `numeric` (scaling and reducing a matrix) and `models`
(pretrained networks).

An extractor writes the matrices with `matrix.write_matrix`, and keeps whatever it fits with
`extraction.fit_once`. docs/running/architecture.md says how to add a kind of data.
"""

from concurrent.futures import Executor
from dataclasses import replace
from math import prod
from pkgutil import resolve_name

from app.errors import Invalid
from app.features.embeddings import attach_embeddings
from app.features.extraction import Extraction, another_kind
from app.features.matrix import features_of
from app.features.numeric.reduction import reduce_if_wide
from app.phrases import dimensions
from app.readers.reading import Contents, Workspace
from app.readers.source import ArraySource, ImagesSource, MatrixSource, Source, TableSource
from app.store.rows import Manifest

# The first class that fits the source is taken. Each extractor is imported only when it is needed.
EXTRACTORS = {
    MatrixSource: "app.features.sparse:extract_matrix",
    ArraySource: "app.features.arrays:extract_array",  # It passes a scene on to `scenes`.
    ImagesSource: "app.features.images:extract_images",
    TableSource: "app.features.tables:extract_table",  # It passes columns of text on to `texts`.
}


def extract(
    data: Contents, workspace: Workspace, beside: Contents | None = None, executor: Executor | None = None
) -> Manifest:
    """Write the matrices into the dataset's folder, and describe them.

    `beside` holds an array: a scene's ground truth, or else the rows' embeddings.
    """
    extraction = Extraction(
        name=data.name,
        options=data.options.model_copy(),
        workspace=workspace,
        own_embeddings=beside is not None,
        executor=executor,
    )
    options = extraction.options
    if workspace.like:
        stored = workspace.like.manifest.options
        options.metric, options.image_shape = stored.metric, stored.image_shape
    options.metric = options.metric or "euclidean"
    extractor = next(name for kind, name in EXTRACTORS.items() if isinstance(data.source, kind))
    manifest: Manifest = resolve_name(extractor)(data.source, extraction)
    _settle_picture_shape(manifest, extraction)
    if beside is None or manifest.kind == "scene":
        manifest.notes += reduce_if_wide(extraction)
        if workspace.like and features_of(workspace.folder).shape[1] != workspace.like.features.shape[1]:
            raise another_kind(extraction)
    manifest.choices |= data.choices
    if beside:
        _attach(beside, data.source, manifest, extraction)
    manifest.metric, manifest.options, manifest.formats = options.metric, options, list(data.formats)
    warnings = [*data.warnings, *(beside.warnings if beside else ()), *extraction.warnings]
    manifest.warnings = list(dict.fromkeys(warnings))
    return manifest


def _settle_picture_shape(manifest: Manifest, extraction: Extraction) -> None:
    shape = extraction.options.image_shape
    numbers = len(manifest.feature_columns) if manifest.roles else manifest.features
    if shape and prod(shape) != numbers:
        raise Invalid(
            f"A picture of {dimensions(shape)} has {prod(shape):,} values, but each row has "
            f"{numbers:,}. Correct the option “image_shape”, or leave it out."
        )
    manifest.image_shape = shape[:2] if shape and shape[2:] == (1,) else shape


def _attach(beside: Contents, data: Source, manifest: Manifest, extraction: Extraction) -> None:
    assert isinstance(beside.source, ArraySource)
    source = beside.source
    if isinstance(source, MatrixSource):
        from app.features.sparse import Projection

        source = ArraySource(Projection(source, replace(extraction, name=beside.name)).dense())
    if manifest.kind == "scene":
        from app.features.scenes import attach_ground_truth

        attach_ground_truth(source, manifest, replace(extraction, name=beside.name))
        return
    extraction.options.variable = extraction.options.variable or beside.options.variable
    if not isinstance(data, ArraySource):
        manifest.choices |= beside.choices
    attach_embeddings(source, beside.name, manifest, extraction)
