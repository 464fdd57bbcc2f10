"""How often the stopping test comes too early, when the user looks after every answer.

python -m benchmarks.stopping
"""

import numpy as np
import typer

from land_core.finding.stopping import judge
from land_core.numerics.arrays import Flags

# Rows, members and the recall target. Most lie just where one more missed member would still be allowed.
CASES = (
    (200, 1, 0.95), (200, 3, 0.95), (2000, 19, 0.95), (2000, 59, 0.95), (2000, 199, 0.95),
    (20_000, 999, 0.95), (2000, 99, 0.8), (2000, 99, 0.5), (2000, 100, 1.0),
)  # fmt: skip


def ranked(rng: np.random.Generator, rows: int, members: int, strength: float) -> Flags:
    """Membership in order of a score that is `strength` standard deviations higher for members."""
    truth = np.arange(rows) < members
    return truth[np.argsort(-rng.normal(strength * truth))]


def stops_too_early(order: Flags, target: float) -> bool:
    """The evidence only grows between two members, so a look just before each stands for all looks."""
    positions = np.flatnonzero(order)
    too_few = positions[np.arange(len(positions)) < target * len(positions) - 1e-9]
    return any(judge(order[:at], np.ones(at, bool), len(order), target).can_stop for at in too_few[::-1])


def main(runs: int = 1000) -> None:
    print("| Rows | Members | Target | Random order | Weak ranking |\n" + "| --- " * 5 + "|")
    for rows, members, target in CASES:
        rng, count, shares = np.random.default_rng(members), min(runs, 60 * runs // members), []
        for strength in (0, 0.3):
            early = [stops_too_early(ranked(rng, rows, members, strength), target) for _ in range(count)]
            shares.append(f"{np.mean(early):.1%}")
        print(f"| {rows:,} | {members} | {target:.0%} | {shares[0]} of {count:,} | {shares[1]} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
