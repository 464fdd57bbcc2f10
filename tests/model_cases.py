"""A small job of each kind of data, with a later file, for trying frozen models."""

from typing import NamedTuple

import numpy as np

from tests.harness import blobs, npy
from tests.pictures import square, zipped

NAMES = np.array(["ash", "=birch", "cèdre"])
KINDS = ("table", "texts", "pictures", "array", "scene")


class Case(NamedTuple):
    name: str
    first: bytes
    truth: np.ndarray
    later: bytes
    later_truth: np.ndarray
    options: dict | None = None


def case(kind):
    features, truth = blobs(120, features=3)
    rng, old, new = np.random.default_rng(0), slice(90), slice(90, None)
    if kind == "table":
        lines = [f"t{at},{a:.2f},{b:.2f},{'xyz'[at % 3]}\n" for at, (a, b, _) in enumerate(features)]
        name, written = "trees.csv", lambda part: "".join(["id,a,b,soil\n", *lines[part]]).encode()
    elif kind == "texts":
        topics = ["rain wind cloud storm", "goal match team score", "bank loan rate price"]
        lines = [f"the {' '.join(rng.choice(topics[code].split(), 4))} today\n" for code in truth]
        name, written = "notes.csv", lambda part: "".join(["message\n", *lines[part]]).encode()
    elif kind == "pictures":
        colours = (200 * np.eye(3)[truth] + rng.integers(40, size=(120, 3))).astype(int).tolist()
        files = [(f"{at:03}.png", square(tuple(colour))) for at, colour in enumerate(colours)]
        name, written = "squares.zip", lambda part: zipped(files[part])
    elif kind == "array":
        name, written = "vectors.npy", lambda part: npy(features[part])
    else:
        truth = np.tile(np.arange(15) // 5, 16)
        cube = (50 + 8 * rng.normal(size=(3, 6))[truth] + rng.normal(size=(240, 6))).reshape(16, 15, 6)
        parts = npy(cube[:9]), NAMES[truth[:135]], npy(cube[9:, ::-1]), NAMES[2 - truth[135:]]
        return Case("scene.npy", *parts, {"kind": "scene"})
    options = {"model": "none"} if kind in ("texts", "pictures") else None
    return Case(name, written(old), NAMES[truth[old]], written(new), NAMES[truth[new]], options)


def labelled_session(server, job):
    session = server.start_session(server.upload(job.name, job.first, job.options), classes=NAMES.tolist())
    server.label(session, job.truth, 12)
    return session
