"""A source of rows to the matrices that are stored: the values to show and the features to compare."""

from math import prod

from app.errors import Invalid
from app.features.fitted import another_kind
from app.features.matrix import features_of
from app.features.reduction import reduce_if_wide
from app.readers.source import ArraySource, ImagesSource, Reading, Source, dimensions
from app.rows import Manifest


def extract(source: Source, reading: Reading) -> Manifest:
    """Write the matrices into the dataset's folder, and describe them."""
    options = reading.options
    if reading.like:
        stored = reading.like.manifest.options
        options.metric, options.image_shape = stored.metric, stored.image_shape
    options.metric = options.metric or "euclidean"
    if isinstance(source, ArraySource):
        from app.features.arrays import extract_array

        manifest = extract_array(source, reading)
    elif isinstance(source, ImagesSource):
        from app.features.images import extract_images

        manifest = extract_images(source, reading)
    else:
        from app.features.tables import extract_table

        manifest = extract_table(source, reading)
    shape = options.image_shape
    numbers = len(manifest.feature_columns) if manifest.roles else manifest.features
    if shape and prod(shape) != numbers:
        raise Invalid(
            f"A picture of {dimensions(shape)} has {prod(shape):,} values, but each row has "
            f"{numbers:,}. Correct the option “image_shape”, or leave it out."
        )
    if not reading.own_embeddings or manifest.kind == "scene":
        manifest.notes += reduce_if_wide(reading)
        if reading.like and features_of(reading.folder).shape[1] != reading.like.features.shape[1]:
            raise another_kind(reading)
    manifest.image_shape = shape[:2] if shape and shape[2:] == (1,) else shape
    manifest.metric = options.metric
    manifest.options = options
    manifest.warnings = reading.warnings
    return manifest
