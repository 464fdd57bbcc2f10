"""A scene's labels as an ENVI classification file: a zip of the header and the data."""

import itertools
import zipfile
from collections.abc import Iterable, Iterator

from app.exports.class_map import ClassMap
from app.exports.georeference import envi_fields, lost_in_envi
from app.exports.sink import Sink
from app.services.state.labels import Labels

DATA_TYPES = {1: 1, 2: 12, 4: 13}  # By the size of an unsigned number.
# A header has no escapes: braces and commas shape its lists, ";" begins a comment and "=" a field.
SAFE = str.maketrans("{},;=", "()  -")


def write_envi(labels: Labels, raw: bool) -> Iterator[bytes]:
    classes, sink = ClassMap(labels), Sink()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr("labels.hdr", _header(classes))
        large = classes.height * classes.width * classes.dtype.itemsize > 2**30
        with archive.open("labels.img", "w", force_zip64=large) as file:
            for strip in classes.strips():
                file.write(strip.tobytes())
                yield sink.drain()
    yield sink.drain()


def _header(classes: ClassMap) -> str:
    count = len(classes.colours)
    fields = {
        "description": "{" + f"Labels from LAND. {lost_in_envi(classes.facts) or ''}".strip(" .") + "}",
        "samples": classes.width,
        "lines": classes.height,
        "bands": 1,
        "header offset": 0,
        "file type": "ENVI Classification",
        "data type": DATA_TYPES[classes.dtype.itemsize],
        "interleave": "bsq",
        "byte order": 0,
        "data ignore value": 0,
        "classes": count,
        "class names": _listed(_safe_names(classes.names.get(n, f"Unused {n}") for n in range(count))),
        "class lookup": _listed(
            f"{red}, {green}, {blue}" for red, green, blue, _ in classes.colours.tolist()
        ),
    }
    for key, value in envi_fields(classes.facts).items():
        fields[key] = "{" + " ".join(value.replace("{", "(").replace("}", ")").split()) + "}"
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items())


def _listed(items: Iterable[str]) -> str:
    """One item a line, because GDAL gives up on a long one."""
    return "{\n " + ",\n ".join(items) + "}"


def _safe_names(names: Iterable[str]) -> Iterator[str]:
    taken: set[str] = set()
    for name in names:
        stem = (
            " ".join("".join(c if c.isprintable() else " " for c in name.translate(SAFE)).split()) or "Class"
        )
        candidates = itertools.chain(
            [stem], map("{} ({})".format, itertools.repeat(stem), itertools.count(2))
        )
        taken.add(safe := next(candidate for candidate in candidates if candidate not in taken))
        yield safe
