"""Picture files and zips for tests."""

import io
import zipfile

from PIL import Image


def encoded(picture, format="PNG", **how):
    picture.save(file := io.BytesIO(), format, **how)
    return file.getvalue()


def square(colour, format="PNG"):
    return encoded(Image.new("RGB", (16, 16), colour), format)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return file.getvalue()
