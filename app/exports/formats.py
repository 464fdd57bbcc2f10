"""The one table of exports, which drives the route and the Export menu."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Protocol

from app.errors import Invalid
from app.exports.csv_file import write_csv, write_log
from app.exports.folders_file import write_folders
from app.exports.georeference import lost_in_envi, lost_in_geotiff, lost_in_plain
from app.exports.jsonl_file import write_jsonl
from app.exports.npy_file import write_coordinates, write_labels
from app.exports.parquet_file import write_parquet
from app.exports.rasters import write_envi, write_geotiff, write_png
from app.exports.ris_file import write_ris
from app.exports.xlsx_file import write_xlsx
from app.jobs.cluster_executor import ClusterExecutor
from app.jobs.messages import ClusterSettings
from app.session.labels import Labels
from app.session.state import State
from app.store.rows import Manifest, SceneFacts

WITHOUT_GUESSES = {"log", "coordinates"}  # these show no propagated label
WITHOUT_MARKS = {"npy", "png", "envi", "geotiff"}  # these hold nothing but each row's class
CLUSTER_WAIT_SECONDS = 3  # after which the server writes the pieces itself

CSV = "text/csv; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
BINARY = "application/octet-stream"


def any_dataset(manifest: Manifest) -> bool:
    return True


def scenes(manifest: Manifest) -> bool:
    return manifest.scene_shape is not None


def pictures(manifest: Manifest) -> bool:
    return manifest.kind == "images"


def references(manifest: Manifest) -> bool:
    return "references" in manifest.formats


@dataclass(frozen=True)
class Format:
    name: str
    title: str
    use: str
    suffix: str  # follows the dataset's name
    media_type: str
    writer: Callable[[Labels, bool], Iterator[bytes]]  # It may refuse until it has given its first chunk.
    suits: Callable[[Manifest], bool] = any_dataset
    loses: Callable[[SceneFacts], str | None] | None = None  # For the formats that hold a map.

    def caveat(self, manifest: Manifest) -> str | None:
        """What it cannot keep of a scene's place on Earth, in ASCII for a header."""
        return self.loses(manifest.scene) if manifest.scene and self.loses else None

    def warning(self, state: State) -> str | None:
        """All that it leaves out of this session, likewise."""
        sentences = [self.caveat(state.prepared.rows.manifest)]
        if self.name in WITHOUT_MARKS and (disputed := len(state.ledger.disputed)):
            sentences.append(
                f"Disputed rows, which this format cannot mark: {disputed:,}. Each has its latest answer."
            )
        return " ".join(filter(None, sentences)) or None

    def write(self, labels: Labels, raw: bool, scheduler: str | None = None) -> Generator[bytes]:
        """With `raw`, formulas are left unguarded."""
        yield from self.writer(labels, raw)


class TableWriter(Protocol):
    def __call__(self, labels: Labels, raw: bool, executor: Executor | None = None, /) -> Iterator[bytes]: ...


@dataclass(frozen=True)
class Table(Format):
    """A format that holds every row with its label. A cluster can write its pieces."""

    writer: TableWriter

    def write(self, labels: Labels, raw: bool, scheduler: str | None = None) -> Generator[bytes]:
        if scheduler is None:
            yield from self.writer(labels, raw)
            return
        folder = labels.state.prepared.rows.folder
        cluster = ClusterSettings(address=scheduler, wait_seconds=CLUSTER_WAIT_SECONDS, folder=folder)
        with ClusterExecutor(cluster, or_here=True) as executor:
            yield from self.writer(labels, raw, executor)


FORMATS = [
    Table("csv", "CSV", "Every row with its label, source and confidence", "-labels.csv", CSV, write_csv),
    Table("xlsx", "Excel", "The same as a workbook", "-labels.xlsx", XLSX, write_xlsx),
    Table("parquet", "Parquet", "The same, with column types", "-labels.parquet",
          "application/vnd.apache.parquet", write_parquet),
    Table("jsonl", "JSON Lines", "The same, one object a row", "-labels.jsonl", "application/x-ndjson",
          write_jsonl),
    Format("ris", "RIS", "The references with their labels, for a reference manager", "-labels.ris",
           "application/x-research-info-systems", write_ris, references),
    Format("folders", "Folders", "The pictures in a folder for each class, zipped", "-folders.zip",
           "application/zip", write_folders, pictures),
    Format("npy", "NumPy", "The labels alone, as an array", "-labels.npy", BINARY, write_labels,
           loses=lost_in_plain),
    Format("png", "PNG", "The map of labels in their colours", "-labels.png", "image/png",
           write_png, scenes, lost_in_plain),
    Format("envi", "ENVI", "A classification file and its header, zipped", "-labels.zip", "application/zip",
           write_envi, scenes, lost_in_envi),
    Format("geotiff", "GeoTIFF", "Class numbers, for a GIS", "-labels.tif",
           "image/tiff", write_geotiff, scenes, lost_in_geotiff),
    Format("log", "Answer log", "Who answered what, and when", "-log.csv", CSV, write_log),
    Format("coordinates", "Diffusion coordinates", "Each row’s place in the geometry, as .npy",
           "-coordinates.npy", BINARY, write_coordinates),
]  # fmt: skip
IN_PIECES = {format.name for format in FORMATS if isinstance(format, Table)}


def formats_for(manifest: Manifest) -> list[Format]:
    return [format for format in FORMATS if format.suits(manifest)]


def find_format(name: str, manifest: Manifest) -> Format:
    offered = {format.name: format for format in formats_for(manifest)}
    if name not in offered:
        raise Invalid(f"This dataset cannot be exported in that format. Choose from: {', '.join(offered)}.")
    return offered[name]
