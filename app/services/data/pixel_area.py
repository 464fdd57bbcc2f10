"""The ground that one pixel of a scene covers, where its file says so in units of length."""

from math import isfinite

from app.store.rows import SceneFacts

SCALE, TRANSFORMATION, KEYS = 33550, 34264, 34735
MODEL, SYSTEM, METHOD, UNIT = 1024, 3072, 3075, 3076
METRES = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937, 9036: 1000.0}  # by EPSG code
ENVI_METRES = {"meters": 1.0, "km": 1000.0, "feet": 0.3048}
# UTM on WGS 84, NAD83, NAD27 and ETRS89, which is in metres even where the file names no unit.
UTM = {*range(32601, 32661), *range(32701, 32761), *range(26901, 26924), *range(26701, 26723)}
UTM |= set(range(25828, 25839))
# Mercator and the plate carrée stretch areas, up to several times.
STRETCHED_SYSTEMS, STRETCHED_METHODS = {3395, 3785, 3832, 3857, 4087, 32662}, {7, 17, 20}
STRETCHED_NAMES = ("pseudo", "auxiliary_sphere", '"mercator', "equirectangular", "plate_carree", "miller")


def pixel_area(facts: SceneFacts) -> float | None:
    """In square metres. None for degrees, unknown units, or a projection that is far from true to area."""
    described = (facts.geotiff_text + facts.envi_fields.get("coordinate system string", "")).lower()
    if any(name in described for name in STRETCHED_NAMES):
        return None
    area = abs(_of_geotiff(facts.geotiff_tags) or _of_envi(facts.envi_fields.get("map info", "")))
    return area if isfinite(area) and 0 < area < 1e15 else None


def _of_geotiff(tags: dict[int, list[float]]) -> float:
    listed = tags.get(KEYS, [])
    keys = {listed[at]: listed[at + 3] for at in range(4, len(listed) - 3, 4) if not listed[at + 1]}
    system = keys.get(SYSTEM)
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
