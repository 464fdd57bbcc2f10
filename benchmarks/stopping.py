"""How often the stop comes too early, for a user who looks after every answer.

python -m benchmarks.stopping
"""

from collections.abc import Callable

import numpy as np
import typer

from land_core.finding.stopping import Read, Recall, ranked_turns_left, stopping_test
from land_core.numerics.arrays import Flags, Ints

# Rows, members and the recall target. Most lie just where one more missed member would still be allowed.
CASES = (
    (200, 3, 0.95), (2000, 19, 0.95), (608, 108, 0.95), (2000, 59, 0.95), (2000, 199, 0.95),
    (2000, 99, 0.8), (2000, 99, 0.5), (2000, 100, 1.0),
)  # fmt: skip


def small_kind_last(rows: int, members: int, target: float) -> Flags:
    """The worst case: the members come first, but for just enough to miss the target, which come last."""
    first = int(np.ceil(target * members - 1e-9)) - 1
    return (np.arange(rows) < first) | (np.arange(rows) >= rows - members + first)


# Each gives the rows' membership in the order of their rank.
RANKINGS: dict[str, Callable[[np.random.Generator, int, int, float], Flags]] = {
    "Small kind last": lambda rng, *case: small_kind_last(*case),
    "All members last": lambda rng, rows, members, _: np.arange(rows) >= rows - members,
    "Random order": lambda rng, rows, members, _: rng.permutation(rows) < members,
    "Good ranking": lambda rng, rows, members, _: (
        np.argsort(-rng.normal(2.0 * (np.arange(rows) < members))) < members
    ),
}


def search(members: Flags, places: Ints, target: float) -> Ints:
    """Every row in the order asked, when they are ranked by number and drawn by their `places`."""
    rows, shuffled = len(members), np.argsort(places)
    order, unread = np.empty(0, np.intp), np.ones(rows, bool)
    while unread.any():
        turns = ranked_turns_left(members[order], rows, target)
        coming = np.flatnonzero(unread)[:turns] if turns else shuffled[unread[shuffled]]
        coming = coming[: np.append(members[coming], True).argmax() + 1]  # up to the next find
        order, unread[coming] = np.append(order, coming), False
    return order


def look(members: Flags, places: Ints, read: Ints, target: float) -> Recall:
    asked = np.ones(len(read), bool)
    return stopping_test(Read(places[read], members[read], ~asked, asked), len(members), target)


def stops_short(members: Flags, rng: np.random.Generator, target: float) -> bool:
    """Further answers never revoke a stop, so the look just before the target is met stands for all."""
    order = search(members, places := rng.permutation(len(members)), target)
    met = np.argmax(np.cumsum(members[order]) >= target * members.sum() - 1e-9)
    return look(members, places, order[:met], target).can_stop


def main(runs: int = 1000) -> None:
    print(f"| Rows | Members | Target | {' | '.join(RANKINGS)} |\n" + "| --- " * (3 + len(RANKINGS)) + "|")
    for rows, members, target in CASES:
        rng, shares = np.random.default_rng(members), []
        for ranking in RANKINGS.values():
            short = [stops_short(ranking(rng, rows, members, target), rng, target) for _ in range(runs)]
            shares.append(f"{np.mean(short):.1%}")
        print(f"| {rows:,} | {members} | {target:.0%} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
