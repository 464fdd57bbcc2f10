"""The one table of exports, which drives the route and the Export menu."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module

from app.errors import Invalid
from app.jobs.cluster_executor import ClusterExecutor
from app.jobs.messages import ClusterSettings
from app.services.state.labels import Labels
from app.store.rows import Manifest

IN_PIECES = {"csv", "xlsx", "parquet", "jsonl"}  # their writers also take an executor
WITHOUT_GUESSES = {"log", "coordinates"}  # these show no propagated label
CLUSTER_WAIT_SECONDS = 3  # after which the server writes the pieces itself

CSV = "text/csv; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
BINARY = "application/octet-stream"


def any_dataset(manifest: Manifest) -> bool:
    return True


def scenes(manifest: Manifest) -> bool:
    return manifest.scene_shape is not None


@dataclass(frozen=True)
class Format:
    name: str
    title: str
    use: str
    suffix: str  # follows the dataset's name
    media_type: str
    # "module.function" in this package, imported late. It may refuse until it has given its first chunk.
    writer: str
    suits: Callable[[Manifest], bool] = any_dataset

    def write(self, labels: Labels, raw: bool, scheduler: str | None = None) -> Iterator[bytes]:
        """With `raw`, formulas are left unguarded."""
        module, function = self.writer.split(".")
        writer = getattr(import_module(f"app.exports.{module}"), function)
        if scheduler is None or self.name not in IN_PIECES:
            yield from writer(labels, raw)
            return
        folder = labels.state.prepared.rows.folder
        cluster = ClusterSettings(address=scheduler, wait_seconds=CLUSTER_WAIT_SECONDS, folder=folder)
        with ClusterExecutor(cluster, or_here=True) as executor:
            yield from writer(labels, raw, executor)


FORMATS = [
    Format("csv", "CSV", "Every row with its label, source and confidence", "-labels.csv", CSV,
           "csv_file.write_csv"),
    Format("xlsx", "Excel", "The same as a workbook", "-labels.xlsx", XLSX, "xlsx_file.write_xlsx"),
    Format("parquet", "Parquet", "The same, with column types", "-labels.parquet",
           "application/vnd.apache.parquet", "parquet_file.write_parquet"),
    Format("jsonl", "JSON Lines", "The same, one object a row", "-labels.jsonl", "application/x-ndjson",
           "jsonl_file.write_jsonl"),
    Format("npy", "NumPy", "The labels alone, as an array", "-labels.npy", BINARY, "npy_file.write_labels"),
    Format("png", "PNG", "The map of labels in their colours", "-labels.png", "image/png",
           "png_file.write_png", scenes),
    Format("envi", "ENVI", "A classification file and its header, zipped", "-labels.zip", "application/zip",
           "envi_file.write_envi", scenes),
    Format("geotiff", "GeoTIFF", "Class numbers, with the scene’s georeferencing", "-labels.tif",
           "image/tiff", "geotiff_file.write_geotiff", scenes),
    Format("log", "Answer log", "Who answered what, and when", "-log.csv", CSV, "log_file.write_log"),
    Format("coordinates", "Diffusion coordinates", "Each row’s place in the geometry, as .npy",
           "-coordinates.npy", BINARY, "npy_file.write_coordinates"),
]  # fmt: skip


def formats_for(manifest: Manifest) -> list[Format]:
    return [format for format in FORMATS if format.suits(manifest)]


def find_format(name: str, manifest: Manifest) -> Format:
    offered = {format.name: format for format in formats_for(manifest)}
    if name not in offered:
        raise Invalid(f"This dataset cannot be exported in that format. Choose from: {', '.join(offered)}.")
    return offered[name]
