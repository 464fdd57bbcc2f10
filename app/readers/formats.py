"""The table of file formats, and choosing a reader from it.

To add a format, write a function `read(Reading) -> Source` in the package for its kind of data, and add a
line to `FORMATS`. The table names the readers and does not import them. So a file loads only its own
format's libraries, and the reader of a container, such as a zip, can use the table for what is inside.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any, Literal

from app.options.reading import ReadOptions
from app.readers.reading import Contents, Reading, Workspace
from app.readers.signatures import (
    FileProbe,
    Signature,
    hdf5_that,
    is_arff,
    is_json,
    is_npz,
    is_ods,
    is_sparse_npz,
    is_xls,
    is_xlsx,
    one_document,
    refuse_if_misnamed,
    refuse_if_unread,
    starts,
    zip_with,
)
from app.readers.source import Source, TableSource, Upload


@dataclass(frozen=True)
class Lazy:
    """A function of this package, named as "module:function", that is imported when it is first called."""

    name: str

    def load(self) -> Callable[[Any], Any]:
        return resolve_name(f"{__package__}.{self.name}")

    def __call__(self, argument: Any) -> Any:
        return self.load()(argument)


@dataclass(frozen=True)
class Format:
    name: str  # It is stored in a dataset's manifest, so it must not change.
    holds: Literal["table", "array", "pictures", "archive"]
    reader: Lazy
    matches: Signature | None = None  # Whether a single file has this format.
    # Those of several uploads that it reads together, the main one first. It is asked about every upload,
    # so its module must be quick to import.
    claims: Callable[[Sequence[Upload]], list[Upload]] | None = None
    is_sure: bool = True  # False for a guess, which gives way to the files that LAND knows it cannot read.
    edition: int = 0  # The first in which it claims files. Datasets of earlier editions leave them out.

    def read(self, reading: Reading) -> Source:
        reading.formats.append(self.name)
        return self.reader(reading)


HDF5 = rb"MATLAB 7\.3 MAT|(.{512}|.{1024}|.{2048})?\x89HDF\r\n"
ARROW = rb"ARROW1\0\0|FEA1\0|\xff{4}.{3}\0.\0\0\0"
PACKED = rb"\x1f\x8b|PK\x03\x04|BZh\d(1AY|\x17rE8)|\xfd7zXZ|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18"
TEXT_FILES = Format("text_files", "table", Lazy("text_files:read"), claims=Lazy("text_files:claims"))
REFERENCES = Format(
    "references", "table", Lazy("references.reader:read"), claims=Lazy("references.signatures:claims")
)
BIBTEX = Format("references", "table", REFERENCES.reader, Lazy("references.signatures:is_bibtex"))
DOCUMENTS = Format(
    "documents",
    "table",
    Lazy("text_files:read_documents"),
    claims=Lazy("text_files:claims_documents"),
    edition=1,
)
DOCUMENT_KIND = Lazy("collection.names:document_kind")
PICTURES = Format("images", "pictures", Lazy("images.reader:read"), claims=Lazy("images.entries:claims"))
PLAIN_TEXT = Format("delimited", "table", Lazy("tables.delimited:read"))  # For a file that matches no other.

# The first format that claims some uploads takes them. Any other file goes to the first that it matches.
FORMATS = [
    Format("envi", "array", Lazy("scenes.envi:read"), claims=Lazy("scenes.envi_files:claims")),
    Format("geotiff_pair", "array", Lazy("scenes.geotiff:read"), claims=Lazy("scenes.bands:claims_pair")),
    Format("bands", "array", Lazy("scenes.bands:read"), claims=Lazy("scenes.bands:claims")),
    Format("market", "array", Lazy("sparse.market:read"), claims=Lazy("sparse.market:claims")),
    REFERENCES,
    Format("parquet", "pictures", Lazy("images.parquet:read"), claims=Lazy("images.parquet:claims")),
    DOCUMENTS,
    TEXT_FILES,
    PICTURES,
    Format("parts", "table", Lazy("tables.parts:read"), claims=Lazy("tables.part_names:claims")),
    Format("npy", "array", Lazy("arrays.numpy_files:read_npy"), starts(rb"\x93NUMPY")),
    Format("scipy_npz", "array", Lazy("sparse.scipy_npz:read"), is_sparse_npz),
    Format("npz", "array", Lazy("arrays.numpy_files:read_npz"), is_npz),
    Format("mat", "array", Lazy("arrays.matlab:read"), starts(rb".{124}(\x00\x01IM|\x01\x00MI)")),
    Format("anndata", "array", Lazy("sparse.anndata:read"), hdf5_that(Lazy("sparse.anndata:matches"))),
    Format("tenx", "array", Lazy("sparse.tenx:read"), hdf5_that(Lazy("sparse.tenx:matches"))),
    Format("mat_hdf5", "array", Lazy("arrays.mat_hdf5:read"), starts(HDF5)),
    Format("market", "array", Lazy("sparse.market:read"), starts(rb"%%?MatrixMarket ")),
    Format("geotiff", "array", Lazy("scenes.geotiff:read"), starts(rb"II[*+]\x00|MM\x00[*+]")),
    Format("xlsb", "table", Lazy("tables.workbook:read_other"), zip_with("xl/workbook.bin")),
    Format("xlsx", "table", Lazy("tables.workbook:read_xlsx"), is_xlsx),
    Format("xls", "table", Lazy("tables.workbook:read_other"), is_xls),
    Format("ods", "table", Lazy("tables.workbook:read_other"), is_ods),
    Format("spss", "table", Lazy("tables.spss_stata:read"), starts(rb"\$FL[23]")),
    Format("stata", "table", Lazy("tables.spss_stata:read"), starts(rb"<stata_dta>|[h-s][\x01\x02]\x01\0")),
    Format("parquet", "table", Lazy("tables.parquet:read"), starts(rb"PAR1\x15")),
    Format("arrow", "table", Lazy("tables.arrow:read"), starts(ARROW)),
    Format("packed", "archive", Lazy("packed:read"), starts(PACKED), is_sure=False),
    Format("references", "table", Lazy("references.reader:read"), Lazy("references.signatures:matches")),
    BIBTEX,
    Format("arff", "table", Lazy("tables.arff:read"), is_arff),
    Format("json_table", "table", Lazy("tables.json_table:read"), is_json, is_sure=False),
]


def read(
    files: Sequence[Upload],
    options: ReadOptions,
    workspace: Workspace,
    claimant: Format | None = None,
    may_be_empty: bool = False,
) -> Contents:
    """Read the first file, with those that belong to it. Without a `claimant`, its bytes tell the format."""
    main, *others = files
    reading = Reading(
        name=main.name,
        path=main.path,
        others=others,
        options=options.model_copy(),
        workspace=workspace,
        may_be_empty=may_be_empty,
    )
    reading.check_limit("max_upload_bytes", main.path.stat().st_size, "bytes")
    source = (claimant or recognise(reading)).read(reading)
    is_another_source = resolve_name(f"{__package__}.references.fields:is_another_source")
    if reading.like and isinstance(source, TableSource) and is_another_source(source.columns, reading.like):
        reading = replace(reading, options=options.model_copy(), warnings=[], formats=[])
        source = REFERENCES.read(reading)
    return Contents(
        main.name, source, reading.options, tuple(reading.warnings), reading.choices, tuple(reading.formats)
    )


def format_of(file: FileProbe) -> Format:
    return next((known for known in FORMATS if known.matches and known.matches(file)), PLAIN_TEXT)


def recognise(reading: Reading) -> Format:
    """The format of the file. Refuses one that is known not to be readable."""
    file = FileProbe(reading.name, reading.path, lines=bool(reading.options.lines))
    like = reading.like.manifest if reading.like else None
    kind = DOCUMENT_KIND(file.name)
    # Edition 0 took a lone mail or web page for lines of text.
    if kind in ("pdf", "word") or (kind and reading.workspace.edition and not file.lines):
        if like and "text" in (*like.roles, *like.columns):
            return DOCUMENTS  # One more of the dataset's texts.
        if format_of(file) is PLAIN_TEXT and kind in ("mail", "html"):
            raise one_document(kind, reading)
    found = format_of(file)
    joins_references = reading.like and REFERENCES.name in reading.like.manifest.formats
    if found is BIBTEX and not (reading.workspace.edition or joins_references):
        found = PLAIN_TEXT
    if found is PLAIN_TEXT or not found.is_sure:
        refuse_if_unread(file, reading)
    if found is PLAIN_TEXT:
        refuse_if_misnamed(file, reading)
        if like and like.has_original(0) and file.ends(".txt", ".md"):
            return TEXT_FILES  # One more of the dataset's files.
    return found
