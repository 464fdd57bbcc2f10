"""Whether stored rows from elsewhere agree with their manifest."""

import math
import re
import zipfile
from pathlib import Path

import numpy as np

from app.archive.check_arrays import check_array, check_numbers
from app.archive.container import check_limit, require
from app.jobs.messages import FILE_OPTIONS, Recipe
from app.limits import Limits
from app.readers.images.store import PICTURES_FILE, STARTS_FILE
from app.store.rows import CELL_STARTS_FILE, CELLS_FILE, Manifest, Rows, SceneFacts


def check_array_files(folder: Path, limits: Limits) -> None:
    """Plain, whole arrays and nothing else. NumPy goes by a file's first bytes, not by its name."""
    for path in folder.glob("*.npy"):
        np.lib.format.open_memmap(path, "r")
    for path in folder.glob("*.npz"):
        with zipfile.ZipFile(path) as packed:
            size = sum(member.file_size for member in packed.infolist())
            check_limit(limits, "max_loaded_bytes", size, f"bytes in {path.name}")
            for name in packed.namelist():
                with packed.open(name) as member:
                    np.lib.format.read_array(member, allow_pickle=False)


def check_rows(rows: Rows, limits: Limits) -> None:
    manifest = rows.manifest
    count, columns = manifest.rows, len(manifest.columns)
    check_limit(limits, "max_rows", count, "rows")
    check_limit(limits, "max_columns", columns, "columns")
    require(count >= 1 and 0 <= manifest.features < 2**31, "it has no rows")
    tabular = manifest.kind in ("table", "texts")
    width = len(manifest.feature_columns) if tabular else manifest.features
    check_array("values", rows.values, "biuf", (count, width))
    check_array("features", rows.features, "biuf", (count, None))
    require(rows.features.shape[1] and (tabular or width), "its rows have no features")
    if rows.usable is not None:
        check_array("usable", rows.usable, "b", (count,))
    if rows.ground_truth is not None:
        check_numbers("ground_truth", rows.ground_truth, (count,), 0, kinds="i")
    if manifest.image_shape:
        _check_image_shape(manifest.image_shape, width)
    require((manifest.kind == "scene") == bool(manifest.scene_shape), "its kind does not match its shape")
    if shape := manifest.scene_shape:
        require(min(shape) >= 1 and math.prod(shape) == count, "the scene's shape does not match its pixels")
        _check_bands(facts := manifest.scene or SceneFacts(), width)
        _check_place(facts)
    _check_columns(manifest)
    if columns:
        _check_cells(rows.folder, count, columns)
    if manifest.kind == "images":
        size = (rows.folder / PICTURES_FILE).stat().st_size
        _starts(rows.folder / STARTS_FILE, 2 * count + 1, size)


def check_additions(manifest: Manifest, recipe: Recipe) -> None:
    problem, end = "its added rows do not match their list", manifest.first_rows
    require(len(manifest.additions) == len(recipe.additions) and end >= 1, problem)
    for added, upload in zip(manifest.additions, recipe.additions, strict=True):
        plain = upload.options.model_dump(exclude_none=True).keys() <= FILE_OPTIONS
        require(plain and added.first_row == end and added.rows >= 1 and not manifest.scene_shape, problem)
        end += added.rows
    require(end == manifest.rows, problem)


def _check_image_shape(shape: tuple[int, ...], width: int) -> None:
    sound = len(shape) >= 2 and min(shape) >= 1 and shape[2:] in ((), (1,), (3,), (4,))
    require(sound and math.prod(shape) == width, "the pictures' shape does not match their pixels")


def _check_bands(facts: SceneFacts, bands: int) -> None:
    known = all(0 <= band < bands for band in facts.bad_bands + facts.colour_bands)
    counted = len(facts.wavelengths) in (0, bands) and len(facts.colour_bands) in (0, 3)
    finite = all(map(math.isfinite, facts.wavelengths))
    require(
        known and counted and finite and len(set(facts.bad_bands)) < bands, "the scene's bands do not match"
    )


def _check_place(facts: SceneFacts) -> None:
    """These go into exports as they are."""
    from app.readers.scenes.geotiff_tags import GEO_TAGS

    finite = all(np.isfinite(numbers).all() for numbers in facts.geotiff_tags.values())
    named = all(re.fullmatch("[a-z ]+", name) for name in facts.envi_fields)
    known = facts.geotiff_tags.keys() <= set(GEO_TAGS)
    require(finite and named and known, "the scene's place on Earth is unreadable")


def _check_columns(manifest: Manifest) -> None:
    columns = len(manifest.columns)
    expected = bool(columns) == (manifest.kind in ("table", "texts", "images"))
    known = all(0 <= position < columns for position in manifest.feature_columns + manifest.label_columns)
    counted = len(manifest.roles) == columns and len(manifest.column_types) in (0, columns)
    require(expected and known and counted, "its columns do not match")


def _check_cells(folder: Path, count: int, columns: int) -> None:
    import pyarrow as pa

    from app.readers.cells import cell_schema

    with pa.memory_map(str(folder / CELLS_FILE)) as file:
        reader = pa.ipc.open_file(file)
        require(reader.schema.equals(cell_schema(columns)), "its cells do not match its columns")
        starts = _starts(folder / CELL_STARTS_FILE, reader.num_record_batches + 1, count)
        for index, length in enumerate(np.diff(starts).tolist()):
            batch = reader.get_batch(index)
            batch.validate(full=True)
            whole = len(batch) == length and not any(column.null_count for column in batch.columns)
            require(whole, "its cells do not match its rows")


def _starts(path: Path, length: int, end: int) -> np.ndarray:
    starts = np.load(path, mmap_mode="r")
    check_numbers(path.stem, starts, (length,), 0, end, "i")
    require(
        starts[0] == 0 and starts[-1] == end and (np.diff(starts) >= 0).all(), f"{path.stem} is out of order"
    )
    return starts
