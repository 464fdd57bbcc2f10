"""What GeoTIFF's and GDAL's tags say about a scene."""

import html
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from app.readers.source import WAVELENGTH_UNITS
from app.store.rows import SceneFacts

SCALE, TIE_POINTS, TRANSFORMATION, RATIONAL_POLYNOMIALS = 33550, 33922, 34264, 50844
KEYS, KEY_NUMBERS, KEY_TEXT = 34735, 34736, 34737
GEO_TAGS = (SCALE, TIE_POINTS, TRANSFORMATION, KEYS, KEY_NUMBERS, KEY_TEXT, RATIONAL_POLYNOMIALS)
GDAL_METADATA, GDAL_NO_DATA = 42112, 42113


def no_data(page: Any) -> float | None:
    return _number(str(page.tags.valueof(GDAL_NO_DATA, "")).replace(",", "."))


def facts(page: Any, bands: int) -> SceneFacts:
    found = SceneFacts()
    for code in GEO_TAGS:
        if (tag := page.tags.get(code)) is None:
            continue
        if code == KEY_TEXT:  # Keys point into this text by position, so it is kept to the byte.
            page.parent.filehandle.seek(tag.valueoffset)
            found.geotiff_text = page.parent.filehandle.read(tag.count).rstrip(b"\0").decode("latin-1")
        elif np.isfinite(numbers := np.ravel(tag.value).astype(float)).all():
            found.geotiff_tags[code] = numbers.tolist()
    items = {(name, band): text for name, band, text in _items(page)}
    unit = items.get(("wavelength_units", 0)) or items.get(("wavelength_units", None), "")
    for name, its_unit in (("central_wavelength_um", "um"), ("wavelength", unit)):
        numbers_given = (_number(items.get((name, band), "")) for band in range(bands))
        lengths = [number for number in numbers_given if number is not None and math.isfinite(number)]
        if len(lengths) == bands:
            found.wavelengths, found.wavelength_unit = (
                lengths,
                WAVELENGTH_UNITS.get(its_unit.lower(), its_unit[:20]),
            )
    colours = {text.lower(): band for (name, band), text in items.items() if name == "colorinterp"}
    shown = [
        band for name in ("red", "green", "blue") if (band := colours.get(name)) is not None and band < bands
    ]
    found.colour_bands = shown if len(shown) == 3 else []
    return found


def class_names(page: Any) -> list[str]:
    """By value, as LAND's own export writes them."""
    matches = ((re.fullmatch(r"class_([0-9]{1,5})", name), text) for name, _, text in _items(page))
    names = {int(match[1]): text for match, text in matches if match}
    return [names.get(value, "") for value in range(max(names, default=-1) + 1)]


def _items(page: Any) -> Iterator[tuple[str, int | None, str]]:
    """Each name, band and text of GDAL's flat XML, whose texts are escaped twice."""
    for item in str(page.tags.valueof(GDAL_METADATA, "")).split("<Item ")[1:]:
        attributes, _, text = item.partition("</Item>")[0].partition(">")
        name, band = re.search(r'name="([^"]*)"', attributes), re.search(r'sample="([0-9]{1,9})"', attributes)
        if name:
            yield name[1].lower(), int(band[1]) if band else None, html.unescape(html.unescape(text))


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None
