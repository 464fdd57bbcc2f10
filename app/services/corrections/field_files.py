"""Files of field data, laid on a scene's pixels: a raster of whole numbers, or GeoJSON features."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from app import readers
from app.errors import Invalid, TooLarge, Unreadable
from app.limits import Limits
from app.options.reading import ReadOptions
from app.phrases import dimensions, quote
from app.readers.encoding import opened_text
from app.readers.formats import PICTURES, format_of
from app.readers.reading import Reading, Workspace, title_of
from app.readers.signatures import FileProbe
from app.readers.source import ArraySource, MatrixSource, SceneSource, Upload
from app.readers.uploads import group_uploads
from app.services.data.ground import Grid, grid_of, known_system
from app.store.rows import Rows
from land_core.labelling.painting import FARTHEST, outlined

if TYPE_CHECKING:
    from pyproj import CRS

GEOJSON = re.compile(rb'"type"\s*:\s*"(Feature(Collection)?|(Multi)?(Polygon|Point))"')
OTHER_VECTORS = (".shp", ".gpkg", ".kml", ".kmz")
MAX_GEOJSON_BYTES = 100 * 2**20
LONGITUDE_LATITUDE = 4326
STRIP_PIXELS = 1 << 20
Shape = tuple[int, int]


@dataclass
class Raster:
    values: np.ndarray  # for each of the scene's pixels, with 0 for none
    names: dict[int, str]
    warnings: list[str]


@dataclass
class Feature:
    id: str
    properties: dict[str, Any]
    points: list[np.ndarray]  # each (n, 2)
    polygons: list[list[np.ndarray]]  # each its outline, and then its holes

    @property
    def paths(self) -> list[np.ndarray]:
        return [*self.points, *(ring for rings in self.polygons for ring in rings)]

    def pixels(self, shape: Shape) -> np.ndarray:
        """The rows that hold one of its points, or whose centre is in one of its polygons."""
        parts = [np.empty(0, np.intp)]
        for outline, *holes in self.polygons:
            parts.append(_enclosed(outline, shape))
            for hole in holes:
                parts[-1] = np.setdiff1d(parts[-1], _enclosed(hole, shape), assume_unique=True)
        parts += [rows[rows >= 0] for rows in (_rows_at(places, shape) for places in self.points)]
        return np.unique(np.concatenate(parts))


@dataclass
class Features:
    features: list[Feature]  # with places in the scene's pixels
    shape: Shape
    warnings: list[str]


def is_field_data(uploads: Sequence[Upload]) -> bool:
    """Whether the files are a raster or vectors, and no table."""
    if len(uploads) != 1:
        return bool(uploads)
    file = FileProbe(uploads[0].name, uploads[0].path)
    is_raster = format_of(file).holds == "array" or file.head.startswith((b"\x89PNG", b"ENVI"))
    is_zipped_envi = file.is_zip and any(name.endswith(".hdr") for name in file.members)
    return is_raster or is_zipped_envi or _is_geojson(file) or file.ends(".img", *OTHER_VECTORS)


def read_field_data(
    uploads: Sequence[Upload], scene: Rows, options: ReadOptions, limits: Limits, folder: Path
) -> Raster | Features:
    shape, grid = scene.manifest.scene_shape or (0, 0), grid_of(scene.manifest.scene)
    files = [FileProbe(upload.name, upload.path) for upload in uploads]
    if other := next((file for file in files if file.ends(*OTHER_VECTORS)), None):
        raise Invalid(f"{title_of(other.name)} cannot be read. Save the layer as GeoJSON, and import that.")
    (scratch := folder / "scratch").mkdir(parents=True)
    workspace = Workspace(folder, scratch, limits)
    if len(files) == 1 and _is_geojson(files[0]):
        reading = Reading(name=files[0].name, path=files[0].path, options=options, workspace=workspace)
        return _read_features(reading, shape, grid)
    title, source, warnings = _read_array(uploads, options, workspace)
    values = _on_scene(source, title, shape, grid, warnings)
    values = np.where(np.isfinite(values) & (values > 0), values, 0)
    names = {value: name for value, name in enumerate(source.class_names) if name}
    return Raster(values, names or scene.manifest.class_names, warnings)


def _is_geojson(file: FileProbe) -> bool:
    return file.plain_head.startswith(b"{") and bool(GEOJSON.search(file.plain_head) or file.ends(".geojson"))


def _read_array(
    uploads: Sequence[Upload], options: ReadOptions, workspace: Workspace
) -> tuple[str, SceneSource, list[str]]:
    group, beside = group_uploads(uploads)
    main, title = group.files[0], title_of(group.files[0].name)
    if beside or (group.claimant is PICTURES and len(group.files) > 1):
        raise Invalid("Import one file at a time, or an ENVI file with its header.")
    if group.claimant is PICTURES:
        reading = Reading(name=main.name, path=main.path, options=options, workspace=workspace)
        return title, SceneSource(_picture_values(reading)[..., None]), []
    contents = readers.read(group.files, options, workspace, group.claimant)
    if not isinstance(source := contents.source, ArraySource):
        raise Invalid(f"{title} is not a raster. Import a GeoTIFF, ENVI, MAT, .npy or PNG file.")
    if isinstance(source, MatrixSource):
        source = ArraySource(np.concatenate([block.toarray() for block in source.blocks()]))
    if not isinstance(source, SceneSource):
        source = SceneSource(np.atleast_3d(source.array))
    if source.truth is not None:
        source = SceneSource(source.truth[..., None], class_names=source.class_names)
    if source.array.shape[2:] != (1,):
        raise Invalid(f"{title} holds {dimensions(source.array.shape)} values. Import a raster of one band.")
    return title, source, list(contents.warnings)


def _picture_values(reading: Reading) -> np.ndarray:
    """A PNG's greys, or its positions in its palette. Transparent pixels are 0."""
    from PIL import Image

    with reading.refusing_any_error("PNG"), reading.path.open("rb") as file:
        if file.read(4) != b"\x89PNG":
            raise Invalid(f"{reading.title} is a picture whose values may not be exact. Save it as a PNG.")
        picture = Image.open(file, formats=["PNG"])
        reading.check_limit("max_rows", picture.width * picture.height, "pixels")
        values = np.atleast_3d(np.asarray(picture))
        opaque = np.asarray(picture.convert("RGBA"))[..., 3] > 0 if picture.has_transparency_data else True
    if values.shape[2] > 2 and (values[..., :3] != values[..., :1]).any():
        raise Invalid(
            f"{reading.title} holds colours, not class numbers. Save it in greys or with a palette."
        )
    return values[..., 0] * opaque


def _on_scene(
    source: SceneSource, title: str, shape: Shape, grid: Grid | None, warnings: list[str]
) -> np.ndarray:
    """The raster's value at each of the scene's pixels: by place if both have one, and else by position."""
    values, own = source.as_classes(), grid_of(source.facts)
    if grid is None or own is None:
        if values.shape not in (shape, (1, shape[0] * shape[1]), (shape[0] * shape[1], 1)):
            swapped = values.shape == shape[::-1]
            raise Invalid(
                f"{title} has {dimensions(values.shape)} pixels, and the scene has {dimensions(shape)}. "
                + ("Transpose it." if swapped else "Give them the same size, or georeference both.")
            )
        return values.ravel()
    if grid.system and own.system and not own.can_reach(grid.system):
        raise Invalid(f"{title} has a coordinate system that cannot be converted to the scene’s.")
    parts, in_place = [], values.shape == shape
    for rows in np.array_split(np.arange(shape[0] * shape[1]), shape[0] * shape[1] // STRIP_PIXELS + 1):
        centres = np.column_stack(np.divmod(rows, shape[1])[::-1]) + 0.5
        found = _rows_at(own.to_pixels(grid.to_map(centres), grid.system), values.shape)
        parts.append(np.where(found >= 0, values.ravel()[found], 0))
        in_place = in_place and np.array_equal(found, rows)
    if not in_place:
        warnings.append(
            "The raster has another grid than the scene. Each pixel took the value at its centre."
        )
    return np.concatenate(parts)


def _rows_at(places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The row of the pixel at each place, or -1."""
    inside = np.all((places >= 0) & (places < shape[::-1]), axis=1)
    x, y = np.where(inside[:, None], places, 0).astype(np.intp).T
    return np.where(inside, y * shape[1] + x, -1)


def _enclosed(ring: np.ndarray, shape: Shape) -> np.ndarray:
    if len(ring) < 3 or not (np.abs(ring) <= FARTHEST).all():
        return np.empty(0, np.intp)
    try:
        return outlined(ring, shape).rows()
    except ValueError:
        raise TooLarge("A polygon’s outline is too long. Simplify it, or cut it into parts.") from None


def _read_features(reading: Reading, shape: Shape, grid: Grid | None) -> Features:
    title, warnings = reading.title, reading.warnings
    if reading.path.stat().st_size > MAX_GEOJSON_BYTES:
        raise TooLarge(f"{title} is over the limit of {MAX_GEOJSON_BYTES >> 20} MiB for GeoJSON. Split it.")
    try:
        with opened_text(reading) as file:
            whole = json.load(file)
        listed = whole["features"] if whole["type"] == "FeatureCollection" else [whole]
        features = [_feature(each) for each in listed]
        named = str(((whole.get("crs") or {}).get("properties") or {}).get("name", ""))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise Unreadable(f"{title} is a damaged or truncated GeoJSON file. Save it again.") from None
    paths = [path for feature in features for path in feature.paths]
    if not paths:
        raise Invalid(f"{title} has no points and no polygons.")
    places = _in_pixels(np.concatenate(paths), named, title, grid, warnings)
    for path, part in zip(paths, np.split(places, np.cumsum([*map(len, paths)])[:-1]), strict=True):
        path[:] = part
    return Features(features, shape, warnings)


def _feature(given: dict[str, Any]) -> Feature:
    feature = Feature(str(given.get("id", "")), dict(given.get("properties") or {}), [], [])
    for geometry in _geometries(given["geometry"] if given["type"] == "Feature" else given):
        kind, coordinates = geometry["type"], geometry["coordinates"]
        parts = [part for part in (coordinates if kind.startswith("Multi") else [coordinates]) if part]
        if kind.endswith("Point") and parts:
            feature.points.append(_path(parts))
        elif kind.endswith("Polygon"):
            feature.polygons += [[*map(_path, rings)] for rings in parts]
    return feature


def _geometries(geometry: dict[str, Any] | None) -> Iterator[dict[str, Any]]:
    if geometry and geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _geometries(part)
    elif geometry:
        yield geometry


def _path(positions: list[list[float]]) -> np.ndarray:
    return np.array([(x, y) for x, y, *_ in positions], np.float64).reshape(-1, 2)


def _in_pixels(
    coordinates: np.ndarray, named: str, title: str, grid: Grid | None, warnings: list[str]
) -> np.ndarray:
    if grid is None:
        warnings.append(
            "The scene is not georeferenced, so the file’s coordinates were read as pixels from its top left."
        )
        # A GIS draws such a scene below the origin.
        return coordinates * (1, -1 if np.median(coordinates[:, 1]) < 0 else 1)
    system = _named_system(named, title)
    if system is None and (np.abs(coordinates) <= (360, 90)).all():
        system = known_system(LONGITUDE_LATITUDE)  # as the standard has it
    if system is None or not grid.can_reach(system):
        whose = (
            "The scene names no coordinate system that LAND knows" if system else "The file is not in degrees"
        )
        warnings.append(f"{whose}, so the file’s coordinates were read as the scene’s own.")
        system = None
    return grid.to_pixels(coordinates, system)


def _named_system(name: str, title: str) -> "CRS | None":
    """The member `crs` has left the standard, but GDAL still writes it."""
    if not name:
        return None
    code = re.search(r"(?i)EPSG\D(?:.*\D)?(\d{4,6})$", name)
    system = known_system(LONGITUDE_LATITUDE if name.endswith("CRS84") else int(code[1]) if code else 0)
    if system is None:
        raise Invalid(f"{title} has the unknown coordinate system {quote(name)}. Save it in EPSG:4326.")
    return system
