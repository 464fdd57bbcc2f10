"""Where a scene's pixels lie on the ground, and how large they are, as far as its file says."""

from dataclasses import dataclass
from math import isfinite
from typing import TYPE_CHECKING

import numpy as np

from app.readers.scenes.georeference import (
    GEOGRAPHIC,
    MODEL,
    PIXEL_IS_POINT,
    PROJECTED,
    RASTER,
    geotiff_tags,
    key_values,
)
from app.readers.scenes.geotiff_tags import SCALE, TIE_POINTS, TRANSFORMATION
from app.store.rows import SceneFacts

if TYPE_CHECKING:
    from pyproj import CRS

METHOD, UNIT = 3075, 3076
METRES = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937, 9036: 1000.0}  # by EPSG code
ENVI_METRES = {"meters": 1.0, "km": 1000.0, "feet": 0.3048}
# UTM on WGS 84, NAD83, NAD27 and ETRS89, which is in metres even where the file names no unit.
UTM = {*range(32601, 32661), *range(32701, 32761), *range(26901, 26924), *range(26701, 26723)}
UTM |= set(range(25828, 25839))
# Mercator and the plate carrée stretch areas, up to several times.
STRETCHED_SYSTEMS, STRETCHED_METHODS = {3395, 3785, 3832, 3857, 4087, 32662}, {7, 17, 20}
STRETCHED_NAMES = ("pseudo", "auxiliary_sphere", '"mercator', "equirectangular", "plate_carree", "miller")


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster's place. Places in it are (x, y) in pixels, from the top left corner of its first pixel."""

    matrix: np.ndarray  # from (x, y, 1) to (easting, northing, 1)
    system: "CRS | None"  # None if the file names none that is known

    def to_map(self, places: np.ndarray) -> np.ndarray:
        return places @ self.matrix[:2, :2].T + self.matrix[:2, 2]

    def to_pixels(self, coordinates: np.ndarray, system: "CRS | None") -> np.ndarray:
        """Coordinates (n, 2) are taken as the grid's own unless both systems are known."""
        if system and self.system and system != self.system:
            from pyproj import Transformer

            change = Transformer.from_crs(system, self.system, always_xy=True)
            coordinates = np.column_stack(change.transform(*coordinates.T))
        with np.errstate(invalid="ignore"):  # A place that the projection cannot show is infinite.
            return (coordinates - self.matrix[:2, 2]) @ np.linalg.inv(self.matrix[:2, :2]).T

    def can_reach(self, system: "CRS") -> bool:
        return system == self.system or bool(self.system and self.system.geodetic_crs and system.geodetic_crs)

    def pixel_sides(self, shape: tuple[int, int]) -> tuple[float, float] | None:
        """The width and height on the ground of the middle pixel, in metres."""
        if not (self.system and (ellipsoid := self.system.get_geod())):
            return None
        from pyproj import Transformer

        corners = self.to_map(np.array(shape[::-1]) / 2 + [(0, 0), (1, 0), (0, 1)])
        east, north = Transformer.from_crs(self.system, 4326, always_xy=True).transform(*corners.T)
        width, height = (ellipsoid.inv(east[0], north[0], east[at], north[at])[2] for at in (1, 2))
        return (width, height) if 0 < width < 1e7 and 0 < height < 1e7 else None


def grid_of(facts: SceneFacts | None) -> Grid | None:
    """None for a raster that is not georeferenced, or only by control points."""
    tags, text = geotiff_tags(facts or SceneFacts())
    if len(numbers := tags.get(TRANSFORMATION, ())) == 16:
        matrix = np.reshape(numbers, (4, 4))[np.ix_([0, 1, 3], [0, 1, 3])].astype(np.float64)
    elif len(tags.get(SCALE, ())) >= 2 and len(tags.get(TIE_POINTS, ())) == 6:
        (x, y, _, east, north, _), (across, down) = tags[TIE_POINTS], tags[SCALE][:2]
        matrix = np.array([[across, 0, east - x * across], [0, -down, north + y * down], [0, 0, 1]])
    else:
        return None
    keys = key_values(tags)
    if keys.get(RASTER) == PIXEL_IS_POINT:
        matrix[:2, 2] -= matrix[:2, :2].sum(axis=1) / 2
    code = keys.get(GEOGRAPHIC if keys.get(MODEL) == 2 else PROJECTED, 0)
    system = known_system(int(code)) or known_system(text.partition("ESRI PE String = ")[2].partition("|")[0])
    return Grid(matrix, system) if np.linalg.det(matrix[:2, :2]) else None


def known_system(name: int | str) -> "CRS | None":
    """The coordinate system of an EPSG code, or of a well-known text."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        return CRS.from_epsg(name) if isinstance(name, int) else CRS.from_wkt(name)
    except CRSError:
        return None


def pixel_area(facts: SceneFacts) -> float | None:
    """In square metres. None for degrees, unknown units, or a projection that is far from true to area."""
    described = (facts.geotiff_text + facts.envi_fields.get("coordinate system string", "")).lower()
    if any(name in described for name in STRETCHED_NAMES):
        return None
    area = abs(_of_geotiff(facts.geotiff_tags) or _of_envi(facts.envi_fields.get("map info", "")))
    return area if isfinite(area) and 0 < area < 1e15 else None


def _of_geotiff(tags: dict[int, list[float]]) -> float:
    keys = key_values(tags)
    system = keys.get(PROJECTED)
    if keys.get(MODEL) != 1 or system in STRETCHED_SYSTEMS or keys.get(METHOD) in STRETCHED_METHODS:
        return 0
    unit = METRES.get(int(keys.get(UNIT, 9001 if system in UTM else 0)), 0)
    if len(scale := tags.get(SCALE, [])) >= 2:
        return scale[0] * scale[1] * unit**2
    matrix = tags.get(TRANSFORMATION, [])
    return (matrix[0] * matrix[5] - matrix[1] * matrix[4]) * unit**2 if len(matrix) == 16 else 0


def _of_envi(map_info: str) -> float:
    items = [item.strip().lower() for item in map_info.split(",")]
    if items[0] in ("arbitrary", "geographic lat/lon") or items[0].startswith(("mercator", "equirect")):
        return 0
    units = [item.partition("=")[2].strip() for item in items if item.startswith("units")]
    unit = ENVI_METRES.get(units[0], 0) if units else float(items[0] == "utm")
    try:
        return float(items[5]) * float(items[6]) * unit**2
    except (IndexError, ValueError):
        return 0
