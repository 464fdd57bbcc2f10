"""How long each kind of search takes, through a real server, on a made-up table.

python -m benchmarks.search [--rows 1000000]
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import typer
from pyarrow import csv

from benchmarks.live import live_server

WORDS_A_ROW, VOCABULARY, NUMBERS, REPEATS = 16, 20_000, 8, 5


def write_table(path: Path, rows: int) -> list[str]:
    """An ID, a note and some numbers. Returns the notes' vocabulary, the commonest word first."""
    rng, letters = np.random.default_rng(0), [*"abcdefghiklmnoprstuvwéü"]
    words = ["".join(rng.choice(letters, rng.integers(3, 10))) for _ in range(VOCABULARY)]
    drawn = (VOCABULARY ** rng.random((WORDS_A_ROW, rows))).astype(int) - 1  # Zipf's law
    numbers = rng.normal(0, 5, (20, NUMBERS))[rng.integers(20, size=rows)] + rng.normal(size=(rows, NUMBERS))
    columns = {
        "id": [f"case-{row:07}" for row in range(rows)],
        "note": pc.binary_join_element_wise(*map(pa.array(words).take, drawn), " "),
        **{f"x{at}": values.round(3) for at, values in enumerate(numbers.T)},
    }
    csv.write_csv(pa.table(columns), path)
    return words


def main(rows: int = 1_000_000) -> None:
    with TemporaryDirectory() as folder, live_server(Path(folder) / "data") as server:
        words = write_table(path := Path(folder) / "table.csv", rows)
        with path.open("rb") as file:
            # The notes are searched like any text, without the hours that embedding them would take.
            dataset = server.upload(path.name, file, {"roles": {"note": "ignored"}})
        session = server.new_session(dataset)
        for row in range(20):
            server.api.put(f"{session}/answers/{row}", json={"label": str(row % 4)})
        print(
            f"| At {rows:,} rows, {path.stat().st_size / 1e6:.0f} MB | Median wait (ms) | Server's CPU (ms) |"
        )
        print("| --- | --- | --- |")
        searches: dict[str, dict[str, str | int]] = {
            "A common word": {"q": words[1]},
            "A rare word": {"q": max(words[-50:], key=len)},
            "Two words": {"q": f"{words[300]} {words[400]}"},
            "A word that no row holds": {"q": "zyzzyva"},
            "An ID": {"q": f"case-{rows - 1:07}"},
            "A row number": {"q": f"#{rows - 1}"},
            "A column's value": {"q": ">12", "column": "x3"},
            "More like a row": {"like": rows - 1},
        }
        for title, query in searches.items():
            waits, before = [], server.cpu_seconds()
            for _ in range(REPEATS):
                started = time.perf_counter()
                server.api.get(f"{session}/search", params=query)
                waits.append(1000 * (time.perf_counter() - started))
            work = 1000 * (server.cpu_seconds() - before) / REPEATS
            print(f"| {title} | {np.median(waits):.0f} | {work:.0f} |")


if __name__ == "__main__":
    typer.run(main)
