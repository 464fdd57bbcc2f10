"""Real jobs: a data folder's `work/NAME.csv`, whose last column is the true class.

Pictures are `work/NAME.zip`, with their classes in `NAME.truth.csv`. The jobs in the folder `suggested` also
have a column `suggested`, and perhaps `certainty`.
"""

import argparse
import csv
import io
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from app.store.db.models import SAMPLE_PREFIX
from app.store.geometry_files import load_geometry
from app.store.rows import Rows
from benchmarks.datasets import vector_paths, vector_sets
from benchmarks.live import LiveServer, live_server
from land_core import Geometry, fit_geometry
from land_core.settings import Metric

BUDGETS = (20, 50, 100, 200, 400)
FIRST_PASS_COLUMNS = ("suggested", "certainty")


@dataclass(frozen=True)
class Job:
    name: str
    dataset_id: str
    rows: Rows
    truth: np.ndarray
    first_pass: dict[str, list[str]]  # those of FIRST_PASS_COLUMNS that it has
    path: Path

    @property
    def geometry(self) -> Geometry:
        return geometry_of(self.rows.folder.parent)

    @property
    def has_names(self) -> bool:
        """Whether class names could teach: texts of several topics, rather than relevant or not."""
        return self.rows.manifest.kind == "texts" and len(set(self.truth)) > 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", default=(), help="names of jobs")
    parser.add_argument("--keep", type=Path, help="a data folder that keeps the prepared jobs between runs")


@contextmanager
def served_jobs(
    data: Path, only: Collection[str], keep: Path | None, *parts: str
) -> Iterator[tuple[LiveServer, list[Job]]]:
    """A server that has prepared the jobs in the folders `parts`, or `work`, without their true classes."""
    folders = [data / part for part in parts or ["work"]]
    paths = [path for each in folders for path in sorted(each.glob("*.csv"))]
    if not (paths := [path for path in paths if not only or path.name.split(".")[0] in only]):
        raise SystemExit(f"There are no such .csv files in {' or '.join(map(str, folders))}.")
    with TemporaryDirectory() as scratch, live_server(folder := keep or Path(scratch)) as server:
        yield server, [_prepared(path, server, folder) for path in paths]


class LabelledSet(NamedTuple):
    """A job or a set of vectors."""

    name: str
    features: np.ndarray
    metric: Metric
    truth: np.ndarray
    geometry: Callable[[], Geometry]


def labelled_sets(data: Path, only: Collection[str], keep: Path | None) -> Iterator[LabelledSet]:
    """The sets of vectors and then the jobs, or `only` those named. A server starts only for jobs."""
    for name, rows, truth in vector_sets(data, only):
        yield LabelledSet(name, rows, "euclidean", truth, partial(fit_geometry, rows))
    if not only or set(only) - set(vector_paths(data)):
        with served_jobs(data, only, keep) as (_, jobs):
            for job in jobs:
                features, metric = np.array(job.rows.features), job.rows.manifest.metric
                yield LabelledSet(job.name, features, metric, job.truth, partial(getattr, job, "geometry"))


def _prepared(path: Path, server: LiveServer, folder: Path) -> Job:
    csv.field_size_limit(2**30)
    with path.open(newline="", encoding="utf-8") as file:
        records = list(csv.reader(file))
    name, pictures = path.name.split(".")[0], path.name.endswith(".truth.csv")
    upload = f"{name}.zip" if pictures else path.name
    kept = {
        each["name"]: each["id"] for each in server.api.get("/datasets").json() if each["status"] == "ready"
    }
    *columns, truth = zip(*records, strict=True)
    first_pass = {column[0]: list(column[1:]) for column in columns if column[0] in FIRST_PASS_COLUMNS}
    if upload not in kept:
        shown = (column for column in columns if column[0] not in first_pass)
        csv.writer(bare := io.StringIO()).writerows(zip(*shown, strict=True))
        content = path.with_name(upload).read_bytes() if pictures else bare.getvalue().encode()
        kept[upload] = server.upload(upload, content)
    rows = Rows(_of_all_rows(folder / "datasets" / kept[upload], "rows"))
    return Job(name, kept[upload], rows, np.array(truth[1:]), first_pass, path)


def geometry_of(dataset: Path) -> Geometry:
    return load_geometry(_of_all_rows(dataset, "geometry"), Rows(_of_all_rows(dataset, "rows")))


def _of_all_rows(dataset: Path, part: str) -> Path:
    """The folder of a dataset's first sample may not have been removed yet."""
    (folder,) = set(dataset.glob(f"{part}-*")) - set(dataset.glob(f"{part}-{SAMPLE_PREFIX}*"))
    return folder


def calibration_error(confidence: np.ndarray, right: np.ndarray) -> float:
    """The mean gap between confidence and accuracy over ten tenths of the rows."""
    tenths = np.array_split(np.argsort(confidence), 10)
    return float(np.mean([abs(confidence[rows].mean() - right[rows].mean()) for rows in tenths]))
