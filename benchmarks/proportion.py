"""Whether time and memory grow faster than the job, with ten times the classes or the texts.

python -m benchmarks.proportion DATA_FOLDER [--rows N] [--text-count N]
"""

import time
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import typer

from benchmarks.embedding import numbered_csv, read_job
from benchmarks.live import live_server
from benchmarks.ready import saved

ANSWERS = 400


def groups(rows: int, classes: int) -> tuple[str, bytes, np.ndarray]:
    random = np.random.default_rng(0)
    truth, centres = random.integers(classes, size=rows), random.standard_normal((classes, 64), np.float32)
    return "groups.npy", saved(centres[truth] + random.standard_normal((rows, 64), np.float32) / 2), truth


def texts(data: Path, count: int) -> tuple[str, bytes, np.ndarray]:
    """Requests of 150 kinds."""
    pairs = list(islice(cycle(zip(*read_job(data, "clinc150"), strict=True)), count))
    return "texts.csv", numbered_csv(text for text, _ in pairs), np.array([name for _, name in pairs])


def measure(name: str, content: bytes, truth: np.ndarray) -> np.ndarray:
    """Seconds until ready, a step's p95 in milliseconds, seconds for the export, and the peak in MiB."""
    with TemporaryDirectory() as folder, live_server(Path(folder), watched=True) as server:
        start = time.perf_counter()
        session = server.new_session(server.upload(name, content))
        marks = [time.perf_counter()]
        for _ in range(ANSWERS):
            row = server.api.post(f"{session}/next").json()["row"]
            server.api.put(f"{session}/answers/{row}", json={"label": str(truth[row])})
            marks.append(time.perf_counter())
        server.api.get(f"{session}/export")
        export, peak = (
            time.perf_counter() - marks[-1],
            max(each.peak_bytes for each in server.stages.values()),
        )
    return np.array([marks[0] - start, 1000 * np.percentile(np.diff(marks), 95), export, peak / 2**20])


def compare(title: str, small: np.ndarray, large: np.ndarray) -> None:
    cells = (f"{b / a:.1f}× ({b:,.1f} against {a:,.1f})" for a, b in zip(small, large, strict=True))
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def main(data_folder: Path, rows: int = 1_000_000, text_count: int = 4000) -> None:
    print("| Job | Ready, s | Step p95, ms | Export, s | Peak, MiB |\n" + "| --- " * 5 + "|")
    compare(f"{rows:,} rows, 200 classes against 20", *(measure(*groups(rows, n)) for n in (20, 200)))
    counts = text_count, 10 * text_count
    compare(f"{counts[1]:,} texts against {counts[0]:,}", *(measure(*texts(data_folder, n)) for n in counts))


if __name__ == "__main__":
    typer.run(main)
