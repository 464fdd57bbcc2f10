"""Time each table export beside pandas' CSV writer: python -m benchmarks.exports [ROWS]"""

import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyarrow as pa

from app.exports.formats import find_format
from app.session.ledger import Ledger
from app.session.suggested import Suggested
from app.store.rows import CELL_STARTS_FILE, CELLS_FILE, MANIFEST_FILE, Manifest, Rows

COLUMNS, BATCH_ROWS = 64, 10_000


def stored(folder: Path, batch: pa.RecordBatch, batches: int) -> Any:
    """Stands in for a session's labels, so that no geometry need be learnt."""
    rows = batches * BATCH_ROWS
    with pa.ipc.new_file(folder / CELLS_FILE, batch.schema) as writer:
        for _ in range(batches):
            writer.write_batch(batch)
    np.save(folder / CELL_STARTS_FILE, np.arange(batches + 1) * BATCH_ROWS)
    manifest = Manifest(kind="table", rows=rows, features=COLUMNS, columns=batch.schema.names)
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")
    return SimpleNamespace(
        state=SimpleNamespace(
            prepared=SimpleNamespace(rows=Rows(folder)), ledger=Ledger({}), suggested=Suggested()
        ),
        classes=[SimpleNamespace(name=f"class {number}") for number in range(10)],
        prediction=SimpleNamespace(
            codes=np.arange(rows) % 10, answered=np.zeros(rows, bool), confidence=np.linspace(0, 1, rows)
        ),
    )


def main(rows: int = 1_000_000) -> None:
    numbers = np.random.default_rng(0).normal(size=(COLUMNS, BATCH_ROWS)).round(4)
    batch = pa.record_batch({f"x{n}": pa.array(column).cast(pa.string()) for n, column in enumerate(numbers)})
    batches, frame, start = max(1, rows // BATCH_ROWS), batch.to_pandas(), time.process_time()
    frame.to_csv(os.devnull, index=False)
    peer = (time.process_time() - start) * batches
    print(f"pandas to_csv, scaled from {BATCH_ROWS:,} rows: {peer:.1f} s of CPU")
    with TemporaryDirectory() as folder:
        labels = stored(Path(folder), batch, batches)
        for name in ("csv", "parquet", "jsonl", "xlsx"):
            start, cpu_start = time.perf_counter(), time.process_time()
            chunks = find_format(name, labels.state.prepared.rows.manifest).write(labels, False)
            size, first = len(next(chunks)), time.perf_counter() - start
            size += sum(map(len, chunks))
            whole, cpu = time.perf_counter() - start, time.process_time() - cpu_start
            print(
                f"{name}: {size / 1e6:.0f} MB, first bytes in {first:.2f} s, all in {whole:.1f} s; "
                f"{cpu:.1f} s of CPU, {cpu / peer:.2f} times pandas"
            )
    print(f"Arrow's peak memory: {pa.default_memory_pool().max_memory() / 1e6:.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
