"""The table of exports, which drives the route and the Export menu."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

from app.errors import Invalid
from app.exports.csv_file import write_csv, write_log
from app.exports.figure import write_figure
from app.exports.folders_file import write_folders
from app.exports.h5ad_file import write_h5ad, write_h5ad_zip
from app.exports.jsonl_file import write_jsonl
from app.exports.npy_file import write_coordinates, write_labels
from app.exports.parquet_file import write_parquet
from app.exports.rasters import ClassMap, write_envi, write_geotiff, write_png
from app.exports.ris_file import write_ris
from app.exports.workbook import write_workbook
from app.exports.xlsx_file import write_xlsx
from app.jobs.cluster_executor import ClusterExecutor
from app.jobs.messages import ClusterSettings
from app.readers.references.fields import fields_of
from app.readers.scenes.georeference import lost_in_envi, lost_in_geotiff, lost_in_plain
from app.session.labels import Labels
from app.session.state import State
from app.store.rows import Manifest, SceneFacts

CLUSTER_WAIT_SECONDS = 3  # after which the server writes the pieces itself

CSV = "text/csv; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
BINARY = "application/octet-stream"


def scenes(manifest: Manifest) -> bool:
    return manifest.scene_shape is not None


def pictures(manifest: Manifest) -> bool:
    return manifest.kind == "images"


def references(manifest: Manifest) -> bool:
    return "references" in manifest.formats or bool(fields_of(manifest))


def cells(manifest: Manifest) -> bool:
    return "anndata" in manifest.formats


def added_cells(manifest: Manifest) -> bool:
    return cells(manifest) and bool(manifest.additions)


@dataclass(frozen=True)
class Format:
    name: str
    # A "table" has every row with LAND's columns, and "items" are the user's own with their labels. "classes"
    # are each row's class and nothing else, and "other" shows no propagated label.
    holds: Literal["table", "items", "classes", "map", "claims", "other"]
    title: str
    use: str
    suffix: str  # It follows the dataset's name.
    media_type: str
    # It takes the labels and `raw`, and for a table an executor too. It may refuse until its first chunk.
    # That of a "map", which holds a scene's classes, takes a `ClassMap` alone. That of "claims" takes
    # the `Claims` and a column to group by, and is called directly.
    writer: Callable[..., Iterator[bytes]]
    suits: Callable[[Manifest], bool] = lambda manifest: True
    loses: Callable[[SceneFacts], str | None] | None = None  # Says what it loses of the georeferencing.

    @property
    def needs_one_label(self) -> bool:
        return self.holds in ("classes", "map") or self.name == "folders"

    def caveat(self, manifest: Manifest) -> str | None:
        """What it loses of a scene's georeferencing. The sentence is in ASCII, to suit an HTTP header."""
        return self.loses(manifest.scene) if manifest.scene and self.loses else None

    def warning(self, state: State) -> str | None:
        """All that it leaves out of this session, also in ASCII."""
        manifest = state.prepared.rows.manifest
        sentences = [self.caveat(manifest)]
        if self.name == "h5ad" and (added := manifest.rows - manifest.first_rows):
            sentences.append(
                f"Added rows, which this file lacks: {added:,}. The zip of all uploads has them."
            )
        if self.holds in ("classes", "map") and (disputed := len(state.ledger.disputed)):
            rule = (
                "Any that someone included stays in"
                if state.ledger.favoured
                else "Each has its latest answer"
            )
            sentences.append(f"Disputed rows, which this format cannot mark: {disputed:,}. {rule}.")
        return " ".join(filter(None, sentences)) or None

    def write(self, labels: Labels, raw: bool, scheduler: str | None = None) -> Generator[bytes]:
        """With `raw`, formulas are not escaped. With a `scheduler`, its cluster writes a table's pieces."""
        if self.needs_one_label:
            labels.state.require_one_label(
                "A class map" if self.holds == "map" else f"The export “{self.title}”"
            )
        if self.holds == "map":
            yield from self.writer(ClassMap.of(labels))
            return
        if scheduler is None or self.holds != "table":
            yield from self.writer(labels, raw)
            return
        folder = labels.state.prepared.rows.folder
        cluster = ClusterSettings(address=scheduler, wait_seconds=CLUSTER_WAIT_SECONDS, folder=folder)
        with ClusterExecutor(cluster, local_fallback=True) as executor:
            yield from self.writer(labels, raw, executor)


FORMATS = [
    Format("csv", "table", "CSV", "Every row with its label, source and confidence", "-labels.csv", CSV,
           write_csv),
    Format("xlsx", "table", "Excel", "The same as a workbook", "-labels.xlsx", XLSX, write_xlsx),
    Format("workbook", "claims", "Workbook for colleagues", "With the shares, and a codebook of the classes",
           "-workbook.xlsx", XLSX, write_workbook),
    Format("parquet", "table", "Parquet", "The same, with column types", "-labels.parquet",
           "application/vnd.apache.parquet", write_parquet),
    Format("jsonl", "table", "JSON Lines", "The same, one object a row", "-labels.jsonl",
           "application/x-ndjson", write_jsonl),
    Format("ris", "items", "RIS", "The references with their labels, for a reference manager", "-labels.ris",
           "application/x-research-info-systems", write_ris, references),
    Format("folders", "items", "Folders", "The pictures in a folder for each class, zipped", "-folders.zip",
           "application/zip", write_folders, pictures),
    Format("h5ad", "items", "AnnData", "Your whole h5ad file, with the labels in obs", "-labels.h5ad", BINARY,
           write_h5ad, cells),
    Format("h5ad_zip", "items", "AnnData, all uploads", "The same for each upload, zipped", "-h5ad.zip",
           "application/zip", write_h5ad_zip, added_cells),
    Format("npy", "classes", "NumPy", "The labels alone, as an array", "-labels.npy", BINARY, write_labels,
           loses=lost_in_plain),
    Format("png", "map", "PNG", "The map of labels in their colours", "-labels.png", "image/png",
           write_png, scenes, lost_in_plain),
    Format("envi", "map", "ENVI", "A classification file and its header, zipped", "-labels.zip",
           "application/zip", write_envi, scenes, lost_in_envi),
    Format("geotiff", "map", "GeoTIFF", "Class numbers, for a GIS", "-labels.tif", "image/tiff",
           write_geotiff, scenes, lost_in_geotiff),
    Format("figure-png", "map", "Figure, PNG", "The map with its legend, beside the scene", "-figure.png",
           "image/png", partial(write_figure, kind="png"), scenes),
    Format("figure-svg", "map", "Figure, SVG", "The same, with text that can be edited", "-figure.svg",
           "image/svg+xml", partial(write_figure, kind="svg"), scenes),
    Format("log", "other", "Answer log", "Who answered what, and when", "-log.csv", CSV, write_log),
    Format("coordinates", "other", "Diffusion coordinates", "Each row’s place in the geometry, as .npy",
           "-coordinates.npy", BINARY, write_coordinates),
]  # fmt: skip
IN_PIECES = {format.name for format in FORMATS if format.holds == "table"}
WITHOUT_GUESSES = {format.name for format in FORMATS if format.holds == "other"}


def formats_for(manifest: Manifest) -> list[Format]:
    return [format for format in FORMATS if format.suits(manifest)]


def find_format(name: str, manifest: Manifest) -> Format:
    offered = {format.name: format for format in formats_for(manifest)}
    if name not in offered:
        raise Invalid(f"This dataset cannot be exported in that format. Choose from: {', '.join(offered)}.")
    return offered[name]
