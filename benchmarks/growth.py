"""What adding 1% more texts costs, beside preparing them all: python -m benchmarks.growth [DATA]."""

import argparse
import csv
import io
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.live import LiveServer, live_server

MOST = 0.25
TOPICS = (
    "bank loan card payment account fee transfer balance interest money",
    "match goal team coach season player league score win final",
    "train flight hotel ticket station luggage delay booking seat journey",
    "doctor pain medicine nurse fever clinic test sleep diet health",
)
COMMON = "the a of and to in is was for with on that this my we it not have at from"


def made_up(rows: int, words: int) -> list[list[str]]:
    rng = np.random.default_rng(0)
    pools = [f"{topic} {COMMON}".split() for topic in TOPICS]
    return [["text"], *([" ".join(rng.choice(pools[row % len(pools)], words))] for row in range(rows))]


def without_truth(path: Path) -> list[list[str]]:
    csv.field_size_limit(2**30)
    with path.open(newline="", encoding="utf-8") as file:
        return [record[:-1] for record in csv.reader(file)]


def as_csv(records: list[list[str]]) -> bytes:
    csv.writer(text := io.StringIO()).writerows(records)
    return text.getvalue().encode()


def cost(server: LiveServer, send: Callable[[], str]) -> tuple[str, np.ndarray]:
    """The dataset, and the seconds on the clock and of its worker's processor time until it is ready."""

    def now() -> np.ndarray:
        return np.array([time.perf_counter(), sum(server.process.cpu_times()[2:4])])

    start, path = now(), f"/datasets/{send()}"
    while (dataset := server.api.get(path).json())["status"] in ("queued", "preparing"):
        time.sleep(0.1)
    if dataset["error"]:
        raise SystemExit(dataset["error"])
    while server.process.children():  # a worker's time counts once it has ended
        time.sleep(0.02)
    return path, now() - start


def measure(server: LiveServer, name: str, records: list[list[str]]) -> bool:
    header, *rows = records
    split = round(len(rows) / 1.01)

    def send(path: str, part: list[list[str]]) -> str:
        return server.api.post(path, files={"file": ("texts.csv", as_csv([header, *part]))}).json()["id"]

    path, first = cost(server, lambda: send("/datasets", rows[:split]))
    _, added = cost(server, lambda: send(f"{path}/rows", rows[split:]))
    print(*server.api.get(path).json()["notes"])
    for what, whole, more in zip(("clock", "processor"), first, added, strict=True):
        share = f"{more / whole:.0%}" if whole else "not measured"
        times = f"{split:,} texts in {whole:.1f} s, {len(rows) - split} more in {more:.1f} s"
        print(f"{name}, {what}: {times}: {share}")
    return bool(added[0] <= MOST * first[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="a data folder; without one, texts are made up")
    parser.add_argument("--only", nargs="+", default=["ag_news"], help="names of jobs in DATA/work")
    parser.add_argument("--rows", type=int, default=3030, help="of made-up texts")
    parser.add_argument("--words", type=int, default=50, help="in each made-up text")
    given = parser.parse_args()
    if given.data:
        jobs = {name: without_truth(given.data / "work" / f"{name}.csv") for name in given.only}
    else:
        jobs = {"made up": made_up(given.rows, given.words)}
    with TemporaryDirectory() as folder, live_server(Path(folder)) as server:
        missed = [name for name, records in jobs.items() if not measure(server, name, records)]
    if missed:
        raise SystemExit(f"Adding cost more than {MOST:.0%} of preparing: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
