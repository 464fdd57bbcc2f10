"""The wait for the first question on many texts or pictures, against the time to embed them all.

python -m benchmarks.first_question DATA_FOLDER [--texts N] [--pictures N]

The rows are the folder's news items and steel pictures, varied so that no two are equal.
"""

import argparse
import io
import time
import zipfile
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from benchmarks.embedding import numbered_csv, read_job
from benchmarks.live import LiveServer, live_server

EMBEDDING = ("Reading the texts", "Describing the pictures")


def texts(data: Path, count: int) -> bytes:
    return numbered_csv(islice(cycle(read_job(data, "ag_news")[0]), count))


def pictures(data: Path, count: int) -> bytes:
    with zipfile.ZipFile(next(data.glob("*/neu_steel*.zip"))) as source:
        originals = [source.read(name) for name in source.namelist() if name.endswith(".jpg")]
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for row, content in enumerate(islice(cycle(originals), count)):
            with archive.open(f"{row}.jpg", "w") as member:
                Image.open(io.BytesIO(content)).rotate(row // len(originals)).save(member, "JPEG")
    return file.getvalue()


def measure(server: LiveServer, name: str, content: bytes) -> tuple[float, float, float, int]:
    """Seconds to the first question, spent on embedding and until all is ready; and the rows."""
    start = last = time.perf_counter()
    dataset = server.api.post("/datasets", files={"file": (name, content)}).json()
    first = embedding = 0.0
    while not first or dataset["status"] != "ready":
        time.sleep(0.1)
        dataset = server.api.get(f"/datasets/{dataset['id']}").json()
        if dataset["status"] == "failed":
            raise SystemExit(dataset["error"])
        now = time.perf_counter()
        embedding, last = embedding + (now - last) * dataset["stage"].startswith(EMBEDDING), now
        if not first and (dataset["on_sample"] or dataset["status"] == "ready"):
            server.api.post(f"{server.new_session(dataset['id'])}/next")
            first = time.perf_counter() - start
    return first, embedding, time.perf_counter() - start, dataset["rows"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--texts", type=int, default=20_000)
    parser.add_argument("--pictures", type=int, default=5000)
    given = parser.parse_args()
    jobs = [("texts.csv", texts, given.texts), ("pictures.zip", pictures, given.pictures)]
    print("file, rows, first question s, embedding s, ratio, ready s, peak GB")
    for name, make, count in (job for job in jobs if job[2]):
        with TemporaryDirectory() as folder, live_server(Path(folder), watched=True) as server:
            server.upload(name, make(given.data, 8))  # so that the model has been downloaded
            first, embedding, ready, rows = measure(server, name, make(given.data, count))
            peak = max(stage.peak_bytes for stage in server.stages.values()) / 1e9
        print(
            f"{name}, {rows}, {first:.1f}, {embedding:.1f}, {first / embedding:.3f}, {ready:.1f}, {peak:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
