"""How well the answers on one half of a scene label the other half, in the same light and in other light.

python -m benchmarks.second_scene DATA_FOLDER
"""

import csv
import io
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import typer
from scipy.io import loadmat
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.live import LiveServer, live_server

ANSWERS = 200


def lightings(cube: np.ndarray) -> dict[str, np.ndarray]:
    along = np.linspace(0, 1, cube.shape[2])
    gains = 0.85 + 0.1 * along + np.random.default_rng(0).normal(0, 0.03, len(along))
    return {
        "The same light": cube,
        "5% brighter": 1.05 * cube,
        "An offset of a tenth of the mean": cube + 0.1 * cube.mean(),
        "A gain and an offset for each band": gains * cube + 0.15 * cube.mean() * (1 - along) ** 2,
    }


def npy(cube: np.ndarray) -> bytes:
    np.save(file := io.BytesIO(), cube.astype(np.float32))
    return file.getvalue()


def answer(server: LiveServer, session: str, truth: np.ndarray) -> list[int]:
    """Only the pixels that have a true class are asked about."""
    mask = {"file": ("mask.npy", npy(truth))}
    server.api.post(f"{session}/imports?study_area=true", files=mask).raise_for_status()
    answered = []
    for _ in range(ANSWERS):
        answered.append(row := server.api.post(f"{session}/next").json()["row"])
        server.api.put(f"{session}/answers/{row}", json={"label": str(truth.flat[row])})
    return answered


def measure(server: LiveServer, folder: Path, name: str) -> None:
    files = (loadmat(folder / "scenes" / f"{name}_{part}.mat") for part in ("corrected", "gt"))
    cube, truth = (next(array for key, array in file.items() if not key.startswith("_")) for file in files)
    half, bands = len(cube) // 2, cube.shape[2]
    first, known, wanted = cube[:half], truth[:half].ravel(), truth[half:].ravel()
    session = server.new_session(server.upload("first.npy", npy(first)))
    answered = answer(server, session, truth[:half])
    peer = make_pipeline(StandardScaler(), SVC(C=100)).fit(
        first.reshape(-1, bands)[answered], known[answered]
    )
    judged = np.isin(wanted, known[answered])
    for title, later in lightings(cube[half:].astype(np.float64)).items():
        reply = server.api.post(f"{session}/predictions", files={"file": ("later.npy", npy(later))})
        lines = csv.DictReader(reply.raise_for_status().text.splitlines())
        right = np.array([int(line["land_label"]) for line in lines]) == wanted
        by_peer = peer.predict(later.reshape(-1, bands)) == wanted
        figures = (right[wanted > 0], right[judged], by_peer[judged])
        print(f"| `{name}` | {title} | {' | '.join(f'{100 * each.mean():.1f}' for each in figures)} |")


def main(data_folder: Path, scene: Annotated[list[str] | None, typer.Option()] = None) -> None:
    print("| Scene | The bottom half | All classes (%) | Answered classes (%) | An SVM on those (%) |")
    print("| --- | --- | --- | --- | --- |")
    with TemporaryDirectory() as folder, live_server(Path(folder)) as server:
        for name in scene or ("Indian_pines", "SalinasA"):
            measure(server, data_folder, name)


if __name__ == "__main__":
    typer.run(main)
