"""When enough members are found: Callaghan and Müller-Hansen's test, at a level that pays for looking often.

If the target were missed, some members would still be unread. The test asks how likely it is that all of
them escaped the latest questions, had those been drawn at random. A useful ranking only makes that rarer.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from land_core.numerics.arrays import Flags

RISK = 0.05
# A window of the latest questions begins just after a member, and holds this many members.
WINDOWS = np.concatenate([np.arange(8), (8 * 1.5 ** np.arange(30)).astype(int)])


@dataclass(frozen=True)
class Recall:
    """Copies of a row count once."""

    target: float
    found: int
    read: int
    unread: int  # without the skipped
    skipped: int
    can_stop: bool
    to_read: int  # further questions until then, if neither they nor the skipped rows are members
    found_at: tuple[int, ...]  # for each member, the rows read when it was found


def level(missing: int) -> float:
    """The level of one look at one window.

    The more members may be missing, the more looks and windows can go wrong. The constants are set so
    that a random order, the worst case, stays under RISK: see benchmarks/stopping.py.
    """
    return RISK / (2 + 0.6 * missing)


def judge(members: Flags, ranked: Flags, rows: int, target: float, skipped: int = 0) -> Recall:
    """Of `rows` in all, those read in order: whether each is a member, and whether the ranking chose it."""
    if not 0 < target <= 1:
        raise ValueError(f"A recall target is above 0 and at most 1, not {target}.")
    found, read = int(members.sum()), len(members)
    unread = rows - read - skipped
    missing = int(min(found / target, rows + found) + 1e-9) + 1 - found  # the fewest that miss the target
    # The log of the chance that a given row escapes a random draw. Other answers only shrink the pool.
    steps = np.where(ranked, np.log1p(-1 / np.maximum(rows - np.arange(read), 1 + 1e-9)), 0)
    escaped = np.concatenate([[0], np.cumsum(steps)])
    starts = np.concatenate([[0], 1 + np.flatnonzero(members & ranked)])[::-1]
    held = np.unique(np.minimum(WINDOWS, len(starts) - 1))
    escapes = escaped[-1] - escaped[starts[held]]

    def still_to_read(lost: int) -> int:
        """Until it is beyond belief that `lost` members are among the unread."""
        # The binomial tail bounds the hypergeometric one, and allows for a pool that others shrink.
        lacking = np.log(betaincinv(lost, held + 1, level(missing))) - escapes
        by_test = np.ceil((unread + skipped) * -np.expm1(min(lacking.max(), 0)))
        return max(0, min(int(by_test), unread - lost + 1))

    # Nobody knows what a skipped row is, and it was a likely member, so it counts as a missed one.
    can_stop = missing > skipped and not still_to_read(missing - skipped)
    found_at = tuple((1 + np.flatnonzero(members)).tolist())
    return Recall(target, found, read, unread, skipped, can_stop, still_to_read(missing), found_at)
