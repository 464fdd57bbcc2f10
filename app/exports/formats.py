"""The one table of exports, which drives the route and the Export menu."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import import_module

from app.errors import Invalid
from app.rows import Manifest
from app.services.labels import Labels

Writer = Callable[[Labels, bool], Iterator[bytes]]  # the flag is `raw`: leave formulas unguarded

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

    def write(self, labels: Labels, raw: bool) -> Iterator[bytes]:
        module, function = self.writer.split(".")
        writer: Writer = getattr(import_module(f"app.exports.{module}"), function)
        return writer(labels, raw)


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
