"""The table of formats. A new format is a module with `read(Reading) -> Source`, and a line here."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Literal

from app.readers.clues import Clues, Test, is_arff, is_json, is_npz, starts, zip_with
from app.readers.matrices.clues import is_anndata, is_sparse_npz, is_tenx
from app.readers.reading import Reading
from app.readers.references import is_references
from app.readers.source import Source, Upload
from app.readers.unread import refuse_if_misnamed, refuse_if_unread


@dataclass(frozen=True)
class Format:
    module: str  # In this package. Imported late, so that a file pays only for its own format's libraries.
    holds: Literal["table", "array", "pictures", "archive"]
    matches: Test | None = None  # None for several files together: the module has `claims(uploads)`.
    is_sure: bool = True  # False for a guess, which gives way to the files that LAND knows it cannot read.

    def claims(self, uploads: Sequence[Upload]) -> list[Upload]:
        """Those of the uploads that this format reads together, the main one first."""
        return [] if self.matches else list(self._loaded().claims(uploads))

    def read(self, reading: Reading) -> Source:
        reading.formats.append(self.module.rpartition(".")[2])  # Stored, so without its folder.
        return self._loaded().read(reading)

    def _loaded(self) -> ModuleType:
        return import_module(f"{__package__}.{self.module}")


PACKED = rb"\x1f\x8b|PK\x03\x04|BZh\d(1AY|\x17rE8)|\xfd7zXZ|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18"
TEXT_FILES, PICTURES = Format("text_files", "table"), Format("images", "pictures")
# The first that fits is taken.
FORMATS = [
    Format("scenes.envi", "array"),
    Format("scenes.geotiff_pair", "array"),
    Format("scenes.bands", "array"),
    Format("matrices.market", "array"),
    Format("references", "table"),
    Format("images.parquet", "pictures"),
    TEXT_FILES,
    PICTURES,
    Format("parts", "table"),
    Format("arrays.npy", "array", starts(rb"\x93NUMPY")),
    Format("matrices.scipy_npz", "array", is_sparse_npz),
    Format("arrays.npz", "array", is_npz),
    Format("arrays.mat", "array", starts(rb".{124}(\x00\x01IM|\x01\x00MI)")),
    Format("matrices.anndata", "array", is_anndata),
    Format("matrices.tenx", "array", is_tenx),
    Format("arrays.mat_hdf5", "array", starts(rb"MATLAB 7\.3 MAT|(.{512}|.{1024}|.{2048})?\x89HDF\r\n")),
    Format("matrices.market", "array", starts(rb"%%?MatrixMarket ")),
    Format("scenes.geotiff", "array", starts(rb"II[*+]\x00|MM\x00[*+]")),
    Format("xlsx", "table", zip_with("xl/workbook.xml")),
    Format("parquet", "table", starts(rb"PAR1\x15")),
    Format("arrow", "table", starts(rb"ARROW1\0\0|FEA1\0|\xff{4}.{3}\0.\0\0\0")),
    Format("packed", "archive", starts(PACKED), is_sure=False),
    Format("references", "table", is_references),
    Format("arff", "table", is_arff),
    Format("json_table", "table", is_json, is_sure=False),
]
PLAIN_TEXT = Format("delimited", "table", lambda file: True)


def format_of(file: Clues) -> Format:
    return next((known for known in FORMATS if known.matches and known.matches(file)), PLAIN_TEXT)


def recognise(reading: Reading) -> Format:
    """The format of the file. Refuses one that is known not to be readable."""
    file = Clues(reading.name, reading.path, lines=bool(reading.options.lines))
    found = format_of(file)
    if found is PLAIN_TEXT or not found.is_sure:
        refuse_if_unread(file, reading)
    if found is PLAIN_TEXT:
        refuse_if_misnamed(file, reading)
        if reading.like and TEXT_FILES.module in reading.like.manifest.formats and file.ends(".txt", ".md"):
            return TEXT_FILES  # One more of the dataset's files.
    return found
