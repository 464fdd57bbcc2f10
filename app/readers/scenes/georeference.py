"""A scene's place on Earth in each format's terms. What cannot be translated exactly is left out."""

import math

from app.readers.scenes.geotiff_tags import KEY_TEXT, KEYS, SCALE, TIE_POINTS, TRANSFORMATION
from app.store.rows import SceneFacts

MODEL, RASTER, GEOGRAPHIC, PROJECTED, CITATION = 1024, 1025, 2048, 3072, 3073
USER_DEFINED, PIXEL_IS_POINT = 32767, 2
# ENVI's name of a datum, and its EPSG code for latitude and longitude.
DATUMS = {"WGS-84": 4326, "North America 1983": 4269, "North America 1927": 4267}
UTM = {
    base + zone: (zone, half, datum)
    for base, zones, half, datum in [
        (32600, 60, "North", "WGS-84"),
        (32700, 60, "South", "WGS-84"),
        (26900, 23, "North", "North America 1983"),
        (26700, 22, "North", "North America 1927"),
    ]
    for zone in range(1, zones + 1)
}


def geotiff_tags(facts: SceneFacts) -> tuple[dict[int, list[float]], str]:
    """The tags of numbers, and the text that their keys point into."""
    if facts.geotiff_tags or "map info" not in facts.envi_fields:
        return facts.geotiff_tags, facts.geotiff_text
    items = [item.strip().lower() for item in facts.envi_fields["map info"].split(",")]
    named = {key.strip(): value.strip() for key, _, value in (item.partition("=") for item in items) if value}
    items = [item for item in items if "=" not in item]
    try:
        column, line, east, north, across, down = numbers = [float(item) for item in items[1:7]]
        angle = math.radians(float(named.get("rotation", 0)))
    except ValueError:
        return {}, ""
    # Programs disagree on rotations of oblong pixels, or about any other point than the corner.
    if not all(map(math.isfinite, [*numbers, angle])) or (angle and (across, column, line) != (down, 1, 1)):
        return {}, ""
    east, north = east - (column - 1) * across, north + (line - 1) * down
    if angle or down < 0:
        cos, sin = math.cos(angle), math.sin(angle)
        matrix = [across * cos, down * sin, 0, east, across * sin, -down * cos, 0, north, *[0] * 7, 1]
        tags = {TRANSFORMATION: matrix}
    else:
        tags = {SCALE: [across, down, 0], TIE_POINTS: [0, 0, 0, east, north, 0]}
    keys, text = _keys(items, named.get("units"), facts.envi_fields.get("coordinate system string"))
    if keys:
        keys = sorted([*keys, (RASTER, 0, 1, 1)])
        tags[KEYS] = [1, 1, 0, len(keys), *(number for key in keys for number in key)]
    return tags, text


def _keys(items: list[str], units: str | None, description: str | None) -> tuple[list[tuple[int, ...]], str]:
    if items[0] == "utm" and units in (None, "meters"):
        for code, (zone, half, datum) in UTM.items():
            if [item.lstrip("0") for item in items[7:10]] == [str(zone), half.lower(), datum.lower()]:
                return [(MODEL, 0, 1, 1), (PROJECTED, 0, 1, code)], ""
    if items[0] == "geographic lat/lon" and units in (None, "degrees"):
        for datum, code in DATUMS.items():
            if items[7:8] == [datum.lower()]:
                return [(MODEL, 0, 1, 2), (GEOGRAPHIC, 0, 1, code)], ""
    if description and len(description) < 60_000:  # GDAL and ArcGIS read any other system from this citation.
        text = f"ESRI PE String = {description}|"
        return [(MODEL, 0, 1, USER_DEFINED), (CITATION, KEY_TEXT, len(text), 0)], text
    return [], ""


def key_values(tags: dict[int, list[float]]) -> dict[float, float]:
    """The GeoTIFF keys that hold one number."""
    listed = tags.get(KEYS, [])
    return {listed[at]: listed[at + 3] for at in range(4, len(listed) - 3, 4) if not listed[at + 1]}


def envi_fields(facts: SceneFacts) -> dict[str, str]:
    tags = facts.geotiff_tags
    if facts.envi_fields or len(tags.get(SCALE, ())) < 2 or len(tags.get(TIE_POINTS, ())) != 6:
        return facts.envi_fields
    keys = key_values(tags)
    (column, line, _, east, north, _), (across, down) = tags[TIE_POINTS], tags[SCALE][:2]
    shift = 0.5 if keys.get(RASTER) == PIXEL_IS_POINT else 0
    grid = (
        f"1, 1, {east - (column + shift) * across!r}, {north + (line + shift) * down!r}, {across!r}, {down!r}"
    )
    if (code := int(keys.get(PROJECTED, 0))) in UTM:
        return {"map info": "UTM, {}, {}, {}, {}, units=Meters".format(grid, *UTM[code])}
    for datum, code in DATUMS.items():
        if keys.get(MODEL) == 2 and keys.get(GEOGRAPHIC) == code:
            return {"map info": f"Geographic Lat/Lon, {grid}, {datum}, units=Degrees"}
    return {"map info": f"Arbitrary, {grid}, 0, North"}


def is_placed(facts: SceneFacts) -> bool:
    return bool(facts.geotiff_tags or "map info" in facts.envi_fields)


def lost_in_geotiff(facts: SceneFacts) -> str | None:
    if facts.geotiff_tags or not is_placed(facts):
        return None
    tags = geotiff_tags(facts)[0]
    if not tags:
        return "Lacks the scene's georeferencing, which the ENVI export keeps."
    is_local = facts.envi_fields["map info"].strip().lower().startswith("arbitrary")
    return (
        None
        if KEYS in tags or is_local
        else "Lacks the scene's coordinate system, which the ENVI export keeps."
    )


def lost_in_envi(facts: SceneFacts) -> str | None:
    if facts.envi_fields or not is_placed(facts):
        return None
    if not (place := envi_fields(facts).get("map info")):
        return "Lacks the scene's georeferencing, which the GeoTIFF export keeps."
    is_unnamed = place.startswith("Arbitrary") and KEYS in facts.geotiff_tags
    return "Lacks the scene's coordinate system, which the GeoTIFF export keeps." if is_unnamed else None


def lost_in_plain(facts: SceneFacts) -> str | None:
    """For the formats that have no place for it."""
    keeper = "GeoTIFF" if facts.geotiff_tags else "ENVI"
    return f"Lacks the scene's georeferencing, which the {keeper} export keeps." if is_placed(facts) else None
