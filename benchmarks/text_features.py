"""What the text model's inner layer adds to macro-F1, and what the larger model adds and costs.

python -m benchmarks.text_features DATA_FOLDER [--only JOB ...] [--larger JOB ...] [--rows N] [--seeds N]
"""

import argparse
import time
from pathlib import Path

import numpy as np

from app.features.models.defaults import LARGER_MODEL
from app.features.texts import choice
from benchmarks.embedding import read_job, score

HELD_OUT = ("tweet_emotion", "banking_gpt", "news_crowd", "gnad_de")
# The layer and its weight were chosen on these.
TUNED_ON = ("trec", "banking77", "stance_gpt", "clinc150", "ag_news")
LARGER = ("tweet_emotion", "banking77", "trec")


def embedded(name: str, texts: list[str]) -> tuple[np.ndarray, np.ndarray, float]:
    """The last layer, the inner one, and the seconds that they took on one core."""
    model = choice.load(name, lambda stage, done: None)
    start = time.process_time()
    last, inner = np.hsplit(model.embed_with_inner(texts), [-model.settings.inner])
    return last, inner, time.process_time() - start


def gain(gaps: np.ndarray) -> str:
    """The mean and its standard error."""
    return f"{gaps.mean():+.1f} ± {gaps.std(ddof=1) / np.sqrt(gaps.size):.1f}"


def compare(texts: list[str], truth: np.ndarray, seeds: int, larger: bool) -> tuple[list[str], np.ndarray]:
    """A job's cells of the table, and the inner layer's gain on each draw."""

    def scores(last: np.ndarray, inner: np.ndarray | None) -> np.ndarray:
        return np.array([score(last, texts, truth, seed, inner) for seed in range(seeds)])

    last, inner, seconds = embedded(choice.default_for(texts), texts)
    alone, usual = scores(last, None), scores(last, inner)
    cells = [f"{alone.mean():.1f}", gain(usual - alone), "", ""]
    if larger:
        last, inner, longer = embedded(LARGER_MODEL, texts)
        cells[2:] = gain(scores(last, inner) - usual), f"{longer:.0f} against {seconds:.0f}"
    return cells, usual - alone


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", default=(*HELD_OUT, *TUNED_ON), help="names of jobs")
    parser.add_argument("--larger", nargs="*", default=LARGER, help="those that also get the larger model")
    parser.add_argument("--rows", type=int, default=2000, help="the most rows of a job")
    parser.add_argument("--seeds", type=int, default=5, help="draws of each job's rows; two or more")
    args = parser.parse_args()
    print("| Job | Last layer alone | The inner layer adds | The larger model adds | Seconds to embed |")
    print("| --- | ---: | ---: | ---: | ---: |")
    gaps = {}
    for name in args.only:
        texts, truth = read_job(args.data, name)
        rows = np.random.default_rng(0).permutation(len(truth))[: args.rows]
        cells, gaps[name] = compare(
            [texts[row] for row in rows], truth[rows], args.seeds, name in args.larger
        )
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
    for title, names in (("held out", HELD_OUT), ("tuned on", TUNED_ON)):
        if found := [gaps[name] for name in names if name in gaps]:
            print(f"The inner layer on the jobs {title}: {gain(np.array(found))}")


if __name__ == "__main__":
    main()
