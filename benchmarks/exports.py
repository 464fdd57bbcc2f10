"""Time exports from a real server, beside pyarrow writing the same table as CSV from memory.

python -m benchmarks.exports [--rows N] [--only KIND ...] [--formats NAME ...] [--keep FOLDER]
"""

import argparse
import hashlib
import io
import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from benchmarks.growth import COMMON, TOPICS
from benchmarks.live import LiveServer, live_server

MOST, ROUNDS, ANSWERS, CLASSES = 3, 3, 40, 10
KINDS = ("numbers", "mixed", "texts", "array")


def upload(kind: str, rows: int) -> tuple[str, bytes, dict[str, str]]:
    """A file's name and content, and the roles that spare its texts an embedding."""
    rng, file = np.random.default_rng(0), io.BytesIO()
    if kind == "array":
        np.save(file, rng.standard_normal((rows, 64), np.float32))
        return "array.npy", file.getvalue(), {}

    def words(count: int, choices: list[str]) -> pa.Array:
        drawn = (pa.array(choices).take(rng.integers(len(choices), size=rows)) for _ in range(count))
        return pc.binary_join_element_wise(*drawn, " ")

    width = {"numbers": 64, "mixed": 6, "texts": 2}[kind]
    columns: dict[str, pa.Array] = {f"x{n}": rng.normal(size=rows).round(4) for n in range(width)}
    if kind == "mixed":
        columns |= {f"kind{n}": words(1, topic.split()) for n, topic in enumerate(TOPICS)}
        columns |= {
            "id": np.arange(rows),
            "day": np.datetime64("2020-01-01") + rng.integers(2000, size=rows),
            "text": words(2, ["Leeds,", "York", "Hull", "=", "Málaga"]),
        }
    if kind == "texts":
        columns["text"] = words(30, [*" ".join(TOPICS).split(), *COMMON.split(), "so,", '"yes"', "café"])
    csv.write_csv(pa.table(columns), file)
    return f"{kind}.csv", file.getvalue(), {"text": "ignored"} if "text" in columns else {}


def answered_session(server: LiveServer, kind: str, rows: int) -> str:
    datasets = server.api.get("/datasets").json()
    kept = [each["id"] for each in datasets if (each["name"].split(".")[0], each["rows"]) == (kind, rows)]
    if not kept:
        name, content, roles = upload(kind, rows)
        kept.append(server.upload(name, content, {"landmarks": 2000} | ({"roles": roles} if roles else {})))
    session = server.new_session(kept[0])
    answers = [{"row": row, "label": f"class {row % CLASSES}"} for row in range(ANSWERS)]
    server.api.post(f"{session}/answers", json={"answers": answers})
    server.api.get(session)  # The labels are computed here, as they are for any page that offers an export.
    return session


def download(url: str, path: Path) -> None:
    """httpx would take a core from the server."""
    with build_opener(ProxyHandler({})).open(url) as reply, path.open("wb") as file:
        shutil.copyfileobj(reply, file, 2**20)


def best_seconds(work: Callable[[], object], processor: Callable[[], float]) -> np.ndarray:
    """On the clock, and of processor time, which other programs on the machine change less."""

    def once() -> tuple[float, float]:
        start, used = time.perf_counter(), processor()
        work()
        return time.perf_counter() - start, processor() - used

    return np.min([once() for _ in range(ROUNDS)], axis=0)


def measure(server: LiveServer, kind: str, rows: int, formats: list[str], scratch: Path) -> float:
    """Print a line for each format, and return the ratio for CSV."""
    url = f"{server.api.base_url}{answered_session(server, kind, rows)[1:]}/export?format="
    seconds = {
        name: best_seconds(partial(download, url + name, scratch / name), server.cpu_seconds)
        for name in formats
    }
    # The user's cells stay text, as LAND keeps them. pyarrow writes text faster than it formats numbers.
    names = csv.open_csv(scratch / "csv").schema.names
    as_text = {name: pa.string() for name in names if name not in ("land_row", "land_confidence")}
    table = csv.read_csv(scratch / "csv", convert_options=csv.ConvertOptions(column_types=as_text))
    peer = best_seconds(partial(csv.write_csv, table, scratch / "peer"), time.process_time)
    for name, ours in seconds.items():
        content = (scratch / name).read_bytes()
        print(
            f"{kind} as {name}: {ours[0]:.2f} s, {ours[0] / peer[0]:.1f} times pyarrow's {peer[0]:.2f} s; "
            f"{ours[1]:.2f} s of processor time, {ours[1] / peer[1]:.1f} times its {peer[1]:.2f} s; "
            f"{len(content) / 1e6:.0f} MB with the digest {hashlib.sha256(content).hexdigest()[:12]}",
            flush=True,
        )
    return float(seconds["csv"][0] / peer[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--formats", nargs="+", default=[], help="to time beside CSV")
    parser.add_argument("--keep", type=Path, help="a data folder that keeps the prepared rows between runs")
    parser.add_argument("--release", type=Path, help="a checkout of another version, to time instead")
    given = parser.parse_args()
    with (
        TemporaryDirectory() as scratch,
        live_server(given.keep or Path(scratch, "data"), source=given.release) as server,
    ):
        formats = ["csv", *given.formats]
        ratios = {kind: measure(server, kind, given.rows, formats, Path(scratch)) for kind in given.only}
    if missed := [kind for kind, ratio in ratios.items() if ratio > MOST]:
        raise SystemExit(f"CSV took more than {MOST} times as long as pyarrow: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
