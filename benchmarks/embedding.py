"""Texts embedded a second beside sentence-transformers, and the macro-F1 that LAND's integers cost.

python -m benchmarks.embedding DATA_FOLDER [--only JOB ...] [--model NAME --peer NAME] [--seeds N]
"""

import argparse
import csv
import io
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from app.features.models.defaults import ENGLISH_MODEL
from app.features.texts import choice
from app.features.texts.block import CHUNK_TEXTS
from app.features.texts.choice import Embed
from app.features.texts.preprocessing import LONGEST_TEXT
from benchmarks.work import BUDGETS
from land_core import Settings, fit_geometry
from land_core.numerics.chunks import executor_or_threads, in_order, local_threads
from land_core.simulate import simulate

PEER = "sentence-transformers/all-MiniLM-L6-v2"
# From short to long. The peer stops at 256 tokens, so on the last LAND reads more than it does.
TIMED = {"clinc150": 2048, "ag_news": 512, "review_software": 128, "review_nudging": 96}
SCORED = ("trec", "tweet_emotion", "banking77")
KEPT_SHARE = 0.8


def read_job(data: Path, name: str) -> tuple[list[str], np.ndarray]:
    """The last column is the true class, and the others are the text, up to any suggested label."""
    csv.field_size_limit(2**30)
    if (path := next(data.glob(f"*/{name}.csv"), None)) is None:
        raise SystemExit(f"No folder in {data} holds {name}.csv.")
    with path.open(newline="", encoding="utf-8") as file:
        header, *records = csv.reader(file)
    end = header.index("suggested") if "suggested" in header else -1
    texts = ["\n".join(record[:end]).strip()[:LONGEST_TEXT] for record in records]
    return texts, np.array([record[-1] for record in records])


def numbered_csv(texts: Iterable[str]) -> bytes:
    """Each text gets its row's number, so that no two are equal."""
    lines = ([f"{text} ({row})"] for row, text in enumerate(texts))
    csv.writer(file := io.StringIO()).writerows([["text"], *lines])
    return file.getvalue().encode()


def on_all_cores(embed: Embed) -> Embed:
    """In chunks, as a preparation does. They are smaller where there would be too few for the cores."""

    def run(texts: list[str]) -> np.ndarray:
        size = min(CHUNK_TEXTS, -(-len(texts) // local_threads()))
        chunks = (texts[start : start + size] for start in range(0, len(texts), size))
        with executor_or_threads(None) as threads:
            return np.concatenate(list(in_order(threads, embed, chunks)))

    return run


def speeds(embedders: list[Embed], texts: list[str], rounds: int, clock: Callable[[], float]) -> np.ndarray:
    """Each one's best round. They take turns, so that all meet the same load."""

    def seconds(embed: Embed) -> float:
        embed(texts[:8])
        start = clock()
        embed(texts)
        return clock() - start

    return len(texts) / np.min([[seconds(embed) for embed in embedders] for _ in range(rounds)], axis=0)


def score(
    vectors: np.ndarray, texts: list[str], truth: np.ndarray, seed: int, inner: np.ndarray | None = None
) -> float:
    """Mean macro-F1 over the budgets. Each seed labels another part of the rows, so that runs differ."""
    rows = np.random.default_rng(seed).permutation(len(truth))[: int(KEPT_SHARE * len(truth))]
    own, second = [texts[row] for row in rows], None if inner is None else inner[rows]
    geometry = fit_geometry(vectors[rows], Settings(metric="cosine"), texts=own, inner=second)
    budgets = [budget for budget in BUDGETS if budget < len(rows)]
    curve = simulate(geometry, truth[rows].tolist(), budgets=budgets, seed=seed)
    return 100 * float(np.mean([point.macro_f1 for point in curve]))


def compare_speed(data: Path, own: Embed, peer: Embed, rounds: int, clock: Callable[[], float]) -> None:
    print("| Texts | Characters | LAND, a second | sentence-transformers | Ratio |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, count in TIMED.items():
        texts = list(dict.fromkeys(read_job(data, name)[0]))[:count]
        ours, theirs = speeds([own, peer], texts, rounds, clock)
        length = np.mean([len(text) for text in texts])
        print(f"| `{name}` | {length:.0f} | {ours:,.0f} | {theirs:,.0f} | {ours / theirs:.2f} |", flush=True)


def compare_scores(data: Path, names: list[str], own: Embed, peer: Embed, seeds: int) -> None:
    print("\n| Job | Mean cosine | LAND's macro-F1 | With the peer's vectors | Difference |")
    print("| --- | ---: | ---: | ---: | ---: |")
    gaps = []
    for name in names:
        texts, truth = read_job(data, name)
        pair = own(texts), peer(texts)
        ours, theirs = np.array([[score(each, texts, truth, seed) for seed in range(seeds)] for each in pair])
        gaps.append(ours - theirs)
        cosine = np.mean(np.sum(pair[0] * pair[1], axis=1))
        cells = f"{cosine:.4f} | {ours.mean():.1f} | {theirs.mean():.1f} | {gaps[-1].mean():+.2f}"
        print(f"| `{name}` | {cells} |", flush=True)
    error = np.std(gaps, ddof=1) / np.sqrt(np.size(gaps))
    print(
        f"\nMacro-F1 against the peer's vectors: {np.mean(gaps):+.2f}, with a standard error of {error:.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", default=SCORED, help="the jobs to label")
    parser.add_argument("--model", default=ENGLISH_MODEL)
    parser.add_argument("--peer", help="the same model's name for sentence-transformers")
    parser.add_argument("--seeds", type=int, default=3, help="sessions on each job; 0 only times")
    parser.add_argument("--rounds", type=int, default=2, help="timings of each; 0 only labels")
    parser.add_argument("--cpu-time", action="store_true", help="one thread each, for a busy machine")
    args = parser.parse_args()

    import torch
    from sentence_transformers import SentenceTransformer

    torch.set_num_threads(1 if args.cpu_time else local_threads())
    model = choice.load(args.model, lambda stage, done: None)
    own = model.embed if args.cpu_time else on_all_cores(model.embed)
    name = args.peer or (PEER if args.model == ENGLISH_MODEL else args.model)
    transformer = SentenceTransformer(name, device="cpu")

    def peer(texts: list[str]) -> np.ndarray:
        return transformer.encode(texts, normalize_embeddings=True)

    print(f"{args.model} in {'integers' if model.settings.quantised else 'floats'}\n")
    if args.rounds:
        clock = time.process_time if args.cpu_time else time.perf_counter
        compare_speed(args.data, own, peer, args.rounds, clock)
    if args.seeds:
        compare_scores(args.data, args.only, own, peer, args.seeds)


if __name__ == "__main__":
    main()
