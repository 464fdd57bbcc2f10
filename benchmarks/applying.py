"""How long a warm model takes for one row, and for a batch beside the embedding of that batch alone.

python -m benchmarks.applying DATA_FOLDER [--only NAME ...] [--keep FOLDER]
"""

import argparse
import csv
import io
import time
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from app.features.extraction import stored_fit
from app.features.images import BATCH, embed_rows
from app.features.images import choice as pictures
from app.features.texts import choice as texts
from app.features.texts.block import CHUNK_TEXTS
from app.features.texts.queries import texts_of
from app.store.rows import Rows
from benchmarks import work
from benchmarks.live import LiveServer
from land_core.numerics.chunks import executor_or_threads, in_order

ANSWERS, SINGLE_ROWS, BATCH_PICTURES, REPEATS = 100, 100, 64, 2


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def embedding(rows: Rows, count: int) -> Callable[[], object] | None:
    """Embeds the first rows on all cores, as a preparation does. None for a table."""
    if used := pictures.stored_record(rows.folder):
        embed = partial(embed_rows, rows.folder, pictures.restore(used, lambda stage, done: None))
        return partial(on_all_cores, embed, list(range(count)), BATCH)
    if chosen := stored_fit(rows.folder, "text_model"):
        own = texts_of(rows, np.arange(count)) or []
        return partial(on_all_cores, texts.restore(chosen).embed_with_inner, own, CHUNK_TEXTS)
    return None


def on_all_cores(embed: Callable[[list], np.ndarray], items: list, step: int) -> object:
    with executor_or_threads(None) as threads:
        return list(in_order(threads, embed, (items[at : at + step] for at in range(0, len(items), step))))


def requests(job: work.Job) -> tuple[list[dict], dict, int]:
    """The arguments of requests for single rows and for a batch, and the size of that."""
    if job.rows.manifest.kind == "images":
        names = [cells[0] for cells in job.rows.cells(0, BATCH_PICTURES)]
        with zipfile.ZipFile(job.path.with_name(f"{job.name}.zip")) as packed:
            by_name = {Path(name).name: name for name in packed.namelist()}
            files = [("file", (name, packed.read(by_name[Path(name).name]))) for name in names]
        return [{"files": [file]} for file in files[:10]], {"files": files}, len(files)
    columns, cells = job.rows.manifest.columns, job.rows.cells(0, job.rows.manifest.rows)
    csv.writer(table := io.StringIO()).writerows([columns, *cells])
    single = [{"json": {"rows": [dict(zip(columns, row, strict=True))]}} for row in cells[:SINGLE_ROWS]]
    return single, {"files": {"file": ("new.csv", table.getvalue().encode())}}, len(cells)


def measure(server: LiveServer, job: work.Job) -> str:
    session = server.new_session(job.dataset_id)
    for _ in range(ANSWERS):
        row = server.api.post(f"{session}/next").json()["row"]
        server.api.put(f"{session}/answers/{row}", json={"label": job.truth[row]})
    frozen = seconds(partial(server.api.post, f"{session}/models"))
    size = len(server.api.get(f"{session}/models/1/file").content) / 1e6
    send, (single, batch, count) = partial(server.api.post, f"{session}/models/1/predictions"), requests(job)
    first, *warm = (seconds(partial(send, **each)) for each in single)
    middle, slow = 1000 * np.percentile(warm, [50, 95])
    embed = embedding(job.rows, count)
    runs = [[seconds(call) for call in (partial(send, **batch), embed) if call] for _ in range(REPEATS)]
    whole, *alone = np.min(runs, axis=0)
    ratio = f"{whole / alone[0]:.2f}" if alone else ""
    server.api.delete(session)
    return (
        f"| {job.name} | {frozen:.1f} s | {size:.1f} MB | {first:.1f} s | {middle:.0f} / {slow:.0f} ms "
        f"| {count:,} in {whole:.1f} s | {ratio} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    args = parser.parse_args()
    print("| Job | Freezing | File | First request | One row, median / p95 | A batch | Over its embedding |")
    print("| --- |" + " ---: |" * 6)
    with work.served_jobs(args.data, args.only, args.keep) as (server, jobs):
        for job in jobs:
            print(measure(server, job), flush=True)


if __name__ == "__main__":
    main()
