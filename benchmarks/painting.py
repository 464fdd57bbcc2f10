"""What paint does to the accuracy on real scenes, and to the wait for the next question.

python -m benchmarks.painting DATA_FOLDER
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import typer
from scipy.io import loadmat
from scipy.ndimage import distance_transform_edt

from benchmarks.live import LiveServer, live_server
from land_core import Learner, Painted, scene_features
from land_core.labelling.painting import brushed, teachers
from land_core.numerics.arrays import Ints

SCENES = ("SalinasA", "Indian_pines")
QUESTIONS, STEPS, SIDE, FIELD = 50, 100, 400, 100


def strokes_on(truth: Ints) -> list[tuple[Ints, int]]:
    """For each class, a disc in its widest field. It strays over the edge, as a hurried hand would."""
    strokes = []
    for code in np.unique(truth[truth > 0]).tolist():
        depth = distance_transform_edt(np.pad(truth == code, 1))[1:-1, 1:-1]
        y, x = divmod(int(depth.argmax()), truth.shape[1])
        strokes.append((brushed([(x + 0.5, y + 0.5)], depth.max() + 1, truth.shape).rows(), code))
    return strokes


def accuracies(folder: Path, name: str) -> list[str]:
    files = (loadmat(folder / "scenes" / f"{name}_{part}.mat") for part in ("corrected", "gt"))
    cube, truth = (next(array for key, array in file.items() if not key.startswith("_")) for file in files)
    learner, strokes, flat = Learner.fit(scene_features(cube)), strokes_on(truth), truth.ravel()
    paint = {row: code for rows, code in strokes for row in rows.tolist()}
    few = {int(row): code for rows, code in strokes for row in rows[teachers(rows, truth.shape[1])]}
    judged = np.setdiff1d(np.flatnonzero(flat), list(paint))
    cells = [f"{len(paint):,} in {len(strokes)} strokes"]
    for teaching, painted in (({}, {}), (paint, paint), (few, paint)):
        learner.restore(teaching, painted=Painted.of(painted))
        for _ in range(QUESTIONS):
            while not flat[row := learner.ask() or 0]:
                learner.skip(row)
            learner.answer(row, int(flat[row]))
        cells.append(f"{100 * np.mean(learner.labels()[judged] == flat[judged]):.1f}")
    return cells


def step_waits(server: LiveServer, session: str, truth: Ints) -> str:
    row, waits = server.api.post(f"{session}/next").json()["row"], []
    before = server.cpu_seconds()
    for _ in range(STEPS):
        started = time.perf_counter()
        server.api.put(f"{session}/answers/{row}", json={"label": str(truth[row])})
        row = server.api.post(f"{session}/next").json()["row"]
        waits.append(1000 * (time.perf_counter() - started))
    work = 1000 * (server.cpu_seconds() - before) / STEPS
    return "{:.0f} / {:.0f} | {:.0f}".format(*np.percentile(waits, [50, 95]), work)


def print_waits(folder: Path) -> None:
    rng, (y, x) = np.random.default_rng(0), np.divmod(np.arange(SIDE**2), SIDE)
    truth = (y // FIELD * 3 + x // FIELD) % 8
    cube = rng.normal(size=(8, 16))[truth] + rng.normal(size=(SIDE**2, 16))
    np.save(path := folder / "scene.npy", cube.reshape(SIDE, SIDE, -1).astype(np.float32))
    print(f"| On a made-up scene of {SIDE} × {SIDE}, after | A step, median / p95 (ms) | Server's CPU (ms) |")
    print("| --- | --- | --- |")
    with live_server(folder / "data") as server:
        dataset = server.upload(path.name, path.read_bytes())
        for side in (0, 18, 56):
            session = server.new_session(dataset)
            for top, left in (FIELD * np.argwhere(np.ones((SIDE // FIELD,) * 2)) + 20).tolist():
                corners = [[left, top], [left + side, top], [left + side, top + side], [left, top + side]]
                body = {"outline": corners, "label": str(truth[top * SIDE + left])}
                server.api.post(f"{session}/paint", json=body)
            count = server.api.get(session).json()["answered"]
            print(f"| {count:,} painted pixels | {step_waits(server, session, truth)} |")
        session = server.new_session(dataset)
        for rows in rng.choice(SIDE**2, (3, 1000), replace=False).tolist():
            answers = [{"row": row, "label": str(truth[row])} for row in rows]
            server.api.post(f"{session}/answers", json={"answers": answers})
        print(f"| 3,000 answers that all teach, as a grid's do | {step_waits(server, session, truth)} |")


def main(data_folder: Path) -> None:
    print("| Scene | Painted pixels | No paint (%) | All paint teaches (%) | A few pixels teach (%) |")
    print("| --- | --- | --- | --- | --- |")
    for name in SCENES:
        print(f"| `{name}` | {' | '.join(accuracies(data_folder, name))} |")
    print()
    with TemporaryDirectory() as folder:
        print_waits(Path(folder))


if __name__ == "__main__":
    typer.run(main)
