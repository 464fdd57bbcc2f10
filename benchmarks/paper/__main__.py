"""Redraw the paper's figures, and print the tables of docs/how-it-works/paper.md."""

import argparse
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.paper import curves, linkage, time_scales


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("data", type=Path, help="holds salinas_a.npz and pavia.npz, directly or in vectors/")
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"), help="where the figures go")
    arguments = parser.parse_args()
    scenes = {}
    for title, name in curves.SCENES.items():
        places = [arguments.data / name, arguments.data / "vectors" / name]
        if not (found := [place for place in places if place.is_file()]):
            parser.error(f"there is no {name} in {arguments.data} or its vectors folder")
        scenes[title] = found[0]
    arguments.figures.mkdir(parents=True, exist_ok=True)
    with threadpool_limits(1):  # the matrices are small
        time_scales.modes(arguments.figures)
        time_scales.counts(arguments.figures)
        time_scales.four_answers(arguments.figures)
        linkage.purities(arguments.figures)
        curves.synthetic_curves(arguments.figures)
        curves.scene_curves(scenes, arguments.figures)


if __name__ == "__main__":
    main()
