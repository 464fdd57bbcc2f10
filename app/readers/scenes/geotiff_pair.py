"""Two TIFFs that are a scene and its ground truth, where any others would be pictures."""

from collections.abc import Sequence
from pathlib import PurePosixPath

from app.readers.arrays.variables import LABEL_NAME
from app.readers.reading import Reading
from app.readers.source import ArraySource, Upload

GEO_KEYS = 34735


def claims(uploads: Sequence[Upload]) -> list[Upload]:
    """The scene, if the other TIFF is one band of its size that is georeferenced or named as labels."""
    if len(uploads) != 2 or not all(upload.name.lower().endswith((".tif", ".tiff")) for upload in uploads):
        return []
    import tifffile

    try:
        with tifffile.TiffFile(uploads[0].path) as one, tifffile.TiffFile(uploads[1].path) as two:
            pages = [one.pages.first, two.pages.first]
            at = int(pages[1].samplesperpixel > 1)
            scene, truth = pages[at], pages[1 - at]
            fits = (
                scene.samplesperpixel > truth.samplesperpixel == 1 and scene.shaped[2:4] == truth.shaped[2:4]
            )
            named = LABEL_NAME.fullmatch(PurePosixPath(uploads[1 - at].name).stem.replace("-", "_"))
            return (
                [uploads[at]]
                if fits and (named or GEO_KEYS in scene.tags or scene.samplesperpixel > 4)
                else []
            )
    except Exception:  # The reader of pictures names a damaged one.
        return []


def read(reading: Reading) -> ArraySource:
    from app.readers.scenes import geotiff

    return geotiff.read(reading)
