"""The headline figures, each beside a peer on the same features.

python -m benchmarks.summary DATA_FOLDER [--keep FOLDER] [--asreview PYTHON] [--release CHECKOUT]
"""

import argparse
import io
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.io import loadmat
from threadpoolctl import threadpool_limits

from benchmarks import accuracy, finding, novelty, work
from benchmarks.datasets import vector_sets
from benchmarks.jobs import compare, steps
from benchmarks.live import LiveServer, live_server
from benchmarks.work import BUDGETS, Job
from land_core.simulate import simulate

SCENE, SCENE_BUDGETS = "Indian_pines", (20, 100)
WITHHELD_FROM = ("neu_steel", "optdigits")

Line = tuple[str, float, str, float | None]  # what, LAND's figure, the peer, and its figure


def of_jobs(server: LiveServer, jobs: list[Job], seeds: int) -> Iterator[Line]:
    scores, best, errors = compare(server, jobs, seeds)
    yield "Real jobs: macro-F1", scores.mean(), "Margin sampling", best.mean()
    yield "Calibration error, mean", errors.mean(), "", None
    yield "Calibration error, worst job", errors.mean(axis=1).max(), "", None


def of_vectors(data: Path, peer: str) -> Iterator[Line]:
    curves = [accuracy.measure(*each, ["adaptive", peer], 1) for each in vector_sets(data)]
    own, other = np.mean(curves, axis=(0, 2))
    yield "Vectors: accuracy", own, accuracy.TITLES[peer], other


def of_scene(data: Path, server: LiveServer, folder: Path) -> Iterator[Line]:
    """Questions on pixels without a published class are skipped."""
    cube, classes = (data / "scenes" / f"{SCENE}_{part}.mat" for part in ("corrected", "gt"))
    truth = [code or None for code in loadmat(classes)[f"{SCENE.lower()}_gt"].ravel().tolist()]
    dataset = server.upload(cube.name, cube.read_bytes())
    geometry = work.geometry_of(folder / "datasets" / dataset)
    own, paper = (simulate(geometry, truth, strategy, SCENE_BUDGETS) for strategy in ("adaptive", "land"))
    for budget, *pair in zip(SCENE_BUDGETS, own, paper, strict=True):
        ours, theirs = (100 * score.overall_accuracy for score in pair)
        yield f"The scene of Indian Pines: accuracy at {budget} answers", ours, "`land`", theirs


def of_novelty(data: Path, keep: Path | None) -> Iterator[Line]:
    sets = work.labelled_sets(data, WITHHELD_FROM, keep)
    own, peer = 100 * np.mean([novelty.noticed(s.features, s.truth, s.metric)[:2] for s in sets], axis=0)
    yield "A withheld class: AUROC", own, "Local outlier factor", peer


def step_ratio(server: LiveServer, old: LiveServer, job: Job) -> float:
    """The server's p95 over the old one's. They take turns, so that both meet the same load.

    The old one prepares the job's features as an array, since it might embed them otherwise.
    """
    np.save(content := io.BytesIO(), job.rows.features)
    datasets = (server, job.dataset_id), (old, old.upload("features.npy", content.getvalue()))
    runs = [steps(each, each.new_session(dataset), job.truth) for each, dataset in datasets]
    own, other = np.percentile([[next(run) for run in runs] for _ in range(BUDGETS[-1])], 95, axis=0)
    return float(own / other)


def of_steps(server: LiveServer, jobs: list[Job], release: Path) -> Iterator[Line]:
    with TemporaryDirectory() as scratch, live_server(Path(scratch), source=release) as old:
        ratios = [step_ratio(server, old, job) for job in jobs]
    yield "A step's p95, median job", float(np.median(ratios)), "The release", 1
    yield "A step's p95, worst job", max(ratios), "The release", 1


def measure(args: argparse.Namespace) -> Iterator[Line]:
    with work.served_jobs(args.data, args.only, args.keep) as (server, jobs):
        yield from of_jobs(server, jobs, args.seeds)
        if args.release:
            yield from of_steps(server, jobs, args.release)
    yield from of_vectors(args.data, args.peer)
    with TemporaryDirectory() as scratch, live_server(Path(scratch)) as server:
        yield from of_scene(args.data, server, Path(scratch))
    yield from of_novelty(args.data, args.keep)
    if args.asreview:
        read = finding.against_asreview(args.data, args.asreview, args.keep)
        yield "Reviews: percent read to find 95%", 100 * read.land, "ASReview", 100 * read.asreview


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    parser.add_argument("--seeds", type=int, default=2, help="runs of each peer on the jobs")
    parser.add_argument("--peer", choices=accuracy.TITLES, default="pwll", help="on the vectors")
    parser.add_argument("--asreview", type=Path, help="a Python that has the asreview package")
    parser.add_argument("--release", type=Path, help="a checkout of the release to time the steps against")
    with threadpool_limits(1):
        lines = list(measure(parser.parse_args()))
    print("\n| What | LAND | Peer | Its figure |\n| --- | ---: | --- | ---: |")
    for what, own, peer, other in lines:
        print(f"| {what} | {own:.2f} | {peer} | {'' if other is None else f'{other:.2f}'} |")


if __name__ == "__main__":
    main()
