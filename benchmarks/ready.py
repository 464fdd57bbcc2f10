"""Seconds from upload to ready, beside another version of LAND.

python -m benchmarks.ready DATA_FOLDER RELEASE_FOLDER [--rounds N] [--only NAME ...]

RELEASE_FOLDER is a checkout of that version, whose libraries must be installed.
"""

import argparse
import io
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.io import loadmat

from benchmarks.live import live_server


def groups(rows: int, columns: int) -> np.ndarray:
    """Ten groups that overlap a little, each spread over eight directions of its own."""
    random = np.random.default_rng(0)
    group, centres = random.integers(10, size=rows), 2 * random.normal(size=(10, columns))
    spread = np.einsum(
        "ri,ric->rc", random.normal(size=(rows, 8)), random.normal(size=(10, 8, columns))[group]
    )
    return (centres[group] + spread / 2 + random.normal(size=(rows, columns)) / 4).astype(np.float32)


def with_copies() -> np.ndarray:
    rows = groups(24_000, 48)
    rows[:6000], rows[-500:] = rows[6000], 0
    return np.random.default_rng(0).permutation(rows)


def saved(array: np.ndarray) -> bytes:
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("release", type=Path)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--only", nargs="+")
    given = parser.parse_args()
    cube = loadmat(given.data / "scenes" / "Indian_pines_corrected.mat")["indian_pines_corrected"]
    jobs = {
        "indian_pines": (cube, None),
        "100000x64": (groups(100_000, 64), None),
        "copies_cosine": (with_copies(), {"metric": "cosine"}),
    }
    print("job, best s, the release's best s, ratio")
    with (
        TemporaryDirectory() as folder,
        live_server(Path(folder, "now")) as now,
        live_server(Path(folder, "then"), source=given.release) as then,
    ):
        for name in given.only or jobs:
            content, options = saved(jobs[name][0]), jobs[name][1]
            seconds = np.empty((given.rounds, 2))
            for at in np.ndindex(seconds.shape):
                start = time.perf_counter()
                (now, then)[at[1]].upload(f"{name}.npy", content, options)
                seconds[at] = time.perf_counter() - start
            own, other = seconds.min(axis=0)
            print(f"{name}, {own:.1f}, {other:.1f}, {own / other:.2f}", flush=True)


if __name__ == "__main__":
    main()
