"""When enough members are found: a sequential test on rows drawn at random from the unread.

The rows stand in a shuffled order that the ranking knows nothing of, and a random question is the first
unread row in it. So the order of the answers alone tells which rows were drawn, and from how many.

The test is a likelihood ratio for sampling without replacement, a test martingale in the sense of
Waudby-Smith and Ramdas (2020). It sets "no member is left" against "the target is missed". If the target is
missed, then by Ville's inequality the ratio ever reaches 1 / risk with a chance of at most that risk, however
often one looks, and whatever is read between the draws.
The formula is in docs/how-it-works/statistics.md.
"""

import heapq
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from land_core.numerics.arrays import Flags, Floats, Ints

# Together 5%. The second is shared among the tests that pass over one skipped draw, two, and so on.
RISK, RISK_WITH_SKIPS = 0.04, 0.01
# Finds have dried up once the latest answers span enough rows for a random order to meet DRY of the members
# that a missed target leaves, plus DRY_PER_FIND for each find among those answers.
DRY, DRY_PER_FIND = 0.7, 0.3
LEAST_SPACING = 55  # rows for each such member, since a short dry spell says little even in a small dataset
LEAST_TURNS, LEAST_TURNS_SHARE = 10, 0.005  # for the ranking after any find; the share is of all rows
# Rows are drawn this far ahead of their answers, so that a team can work on several at once.
AHEAD, LEAST_AHEAD = 1 / 64, 4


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
    at_random: bool = False  # whether finds have dried up, so that the questions are drawn at random


class Read(NamedTuple):
    """The rows that were read, oldest first."""

    places: Ints  # in the shuffled order
    members: Flags
    disputed: Flags  # members that may yet turn out not to be
    asked: Flags  # not the reader's own choice


def checked_target(target: float) -> float:
    if not 0 < target <= 1:
        raise ValueError(f"A recall target is above 0 and at most 1, not {target}.")
    return target


def fewest_missing(found: int, rows: int, target: float) -> int:
    """The fewest further members with which the target is missed."""
    return int(min(found / target, rows + found) + 1e-9) + 1 - found


def ranked_turns_left(members: Flags, rows: int, target: float) -> int:
    """Questions without a find until they turn to random rows.

    The dearer the test, the longer the ranking goes on. This decides only how much is read, not the risk.
    """
    starts = np.append(0, 1 + np.flatnonzero(members))[::-1]  # of spans that hold 0, 1, 2, … finds
    missing = fewest_missing(len(starts) - 1, rows, target)
    expected = DRY + DRY_PER_FIND * np.arange(len(starts))
    spans = np.maximum((rows - starts) * -np.expm1(-expected / missing), LEAST_SPACING * expected)
    dry_at = (starts + spans).min()
    return max(0, int(max(dry_at, starts[0] + max(LEAST_TURNS, LEAST_TURNS_SHARE * rows))) - len(members))


def judge(read: Read, rows: int, target: float, skipped: Collection[int] = (), turns: int = 0) -> Recall:
    """Of `rows`, some were `read`, and those at the places `skipped` were not. `turns` are left to rank."""
    checked_target(target)
    count, unread = len(read.places), rows - len(read.places) - len(skipped)
    # The stop must hold however the disputes are settled, and fewer finds allow fewer misses.
    missing = fewest_missing(int((read.members & ~read.disputed).sum()), rows, target)
    sample = _Sample(read, rows, set(skipped))
    # Nobody knows what a skipped row is, so it counts as a missed member.
    lost = missing - len(skipped)
    can_stop = lost > unread or (lost > 0 and sample.rules_out(lost))
    draws = 0 if can_stop or missing > unread else sample.draws_to_rule_out(missing)
    return Recall(
        target=target,
        found=int(read.members.sum()),
        read=count,
        unread=unread,
        skipped=len(skipped),
        can_stop=can_stop,
        to_read=min(turns + draws, unread - missing + 1) if draws else 0,
        found_at=tuple((1 + np.flatnonzero(read.members)).tolist()),
        at_random=not turns,
    )


class _Sample:
    """The random draws in their order, with those that still wait for an answer."""

    def __init__(self, read: Read, rows: int, skipped: set[int]) -> None:
        places, read_at, drawn_at, self._pools = _draws(read, rows, skipped).T
        self._skipped = np.isin(places, list(skipped))
        self._waiting = (read_at == len(read.places)) & ~self._skipped
        # One more entry stands for the draws without an answer.
        self._members, sure, asked = (
            np.append(flags, False)[read_at]
            for flags in (read.members, read.members & ~read.disputed, read.asked)
        )
        self._blanks = (asked & ~self._members) | self._waiting
        # For each draw: itself, and the undisputed members that were neither read nor drawn before it.
        others = read.members & ~read.disputed
        others[read_at[sure]] = False
        self._finds_from = 1 + sure.sum() - np.cumsum(sure) + others.sum()
        self._finds_from -= np.append(0, np.cumsum(others))[drawn_at]

    def rules_out(self, missing: int) -> bool:
        """Whether it is beyond belief that so many members are unread. A skipped draw counts as a find."""
        skips = np.cumsum(self._skipped)
        risk = np.where(skips, RISK_WITH_SKIPS / np.maximum(skips * (skips + 1), 1), RISK)
        passed = self._log_ratios(missing, self._members | self._skipped) >= -np.log(risk)
        return bool(passed[np.cumsum(self._waiting) == 0].any())

    def draws_to_rule_out(self, missing: int) -> int:
        """Further answers to random questions, if neither they nor the skipped draws are members."""
        ratios = self._log_ratios(missing, self._members)
        to_come = ratios[-1] + np.cumsum(_log_ratio_of_blank(missing, np.arange(1, self._pools[-1])[::-1]))
        enough = np.append(np.append(ratios, to_come) >= -np.log(RISK), True).argmax() + 1
        return int(self._waiting[:enough].sum() + max(0, enough - len(ratios)))

    def _log_ratios(self, missing: int, finds: Flags) -> Floats:
        """After each draw."""
        gains = self._blanks * _log_ratio_of_blank(missing, self._pools)
        return np.cumsum(gains - finds * np.log1p(missing / self._finds_from))


def _log_ratio_of_blank(missing: int, pools: Ints) -> Floats:
    """A draw that is no member. It is all but proof in a pool that the missing would fill."""
    return -np.log(np.maximum(1 - missing / pools, 1e-12))


def _draws(read: Read, rows: int, skipped: set[int]) -> Ints:
    """For each draw: its place, the rows read before its answer and before the draw, and the pool's size.

    The first rows are drawn with the first question, and another whenever one of them is read, by whatever
    means. Each is thus uniform among the rows that were then neither read nor drawn, its pool.
    """
    count, ahead = len(read.places), max(LEAST_AHEAD, int(AHEAD * rows))
    read_at = dict(zip(read.places.tolist(), range(count), strict=True))
    now, passed = int(np.append(read.asked, True).argmax()), 0
    waiting: list[int] = []
    draws = []
    for place in range(rows):
        if (answered := read_at.get(place, count)) < now:
            continue
        draws.append((place, answered, now, rows - now - len(waiting) - passed))
        if place in skipped:
            passed += 1
            continue
        heapq.heappush(waiting, answered)
        if len(waiting) == ahead and (now := heapq.heappop(waiting) + 1) > count:
            break
    return np.array(draws, np.intp).reshape(-1, 4)
