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

# The two risks add up to 5%. The second is divided among tests that allow one skipped draw, two, and so on.
RISK, RISK_WITH_SKIPS = 0.04, 0.01
# Finds have dried up once the latest answers span enough rows for a random order to meet DRY of the members
# that a missed target leaves, plus DRY_PER_FIND for each find among those answers.
DRY, DRY_PER_FIND = 0.7, 0.3
LEAST_SPACING = 55  # rows for each such member, since a short run of misses says little in a small dataset
# After any find, the ranking gets at least so many questions, and at least this share of all rows.
LEAST_TURNS, LEAST_TURNS_SHARE = 10, 0.005
# This share of the rows, or at least so many, are drawn ahead of their answers,
# so that a team can work on several at once.
AHEAD, LEAST_AHEAD = 1 / 64, 4


@dataclass(frozen=True)
class Recall:
    """How far a search has come, and whether it may stop. Exact copies of a row count once.

    Attributes
    ----------
    target : float
        The share of all members that must be found.
    found, read : int
        The members found, and the rows read.
    unread, skipped : int
        The rows that were neither read nor skipped, and those skipped.
    can_stop : bool
        Whether the target is met, with 95% confidence.
    to_read : int
        The further questions until then, if neither they nor the skipped rows are members.
    found_at : tuple of int
        For each member, the number of rows read when it was found.
    at_random : bool
        Whether finds have dried up, so that the questions are drawn at random.
    """

    target: float
    found: int
    read: int
    unread: int
    skipped: int
    can_stop: bool
    to_read: int
    found_at: tuple[int, ...]
    at_random: bool = False


class Read(NamedTuple):
    """The rows that were read, oldest first."""

    places: Ints  # in the shuffled order
    members: Flags
    disputed: Flags  # members that may yet turn out not to be
    asked: Flags  # chosen by the finder, and not by the reader


def checked_target(target: float) -> float:
    """Refuse a recall target outside (0, 1]."""
    if not 0 < target <= 1:
        raise ValueError(f"A recall target is above 0 and at most 1, not {target}.")
    return target


def fewest_missing(found: int, rows: int, target: float) -> int:
    """The fewest further members with which the target is missed."""
    return int(min(found / target, rows + found) + 1e-9) + 1 - found


def ranked_turns_left(members: Flags, rows: int, target: float) -> int:
    """How many more questions without a find the ranking gets, before questions turn to random rows.

    The more draws the test would need, the longer the ranking goes on. This affects how much is read, and not
    the risk.
    """
    starts = np.append(0, 1 + np.flatnonzero(members))[::-1]  # of spans that hold 0, 1, 2, … finds
    missing = fewest_missing(len(starts) - 1, rows, target)
    expected = DRY + DRY_PER_FIND * np.arange(len(starts))
    spans = np.maximum((rows - starts) * -np.expm1(-expected / missing), LEAST_SPACING * expected)
    dry_at = (starts + spans).min()
    return max(0, int(max(dry_at, starts[0] + max(LEAST_TURNS, LEAST_TURNS_SHARE * rows))) - len(members))


def stopping_test(
    read: Read, rows: int, target: float, skipped: Collection[int] = (), turns: int = 0
) -> Recall:
    """Test the `target`. Of all `rows`, some were `read`, and those at the places `skipped` were not.

    `turns` is the result of `ranked_turns_left`.
    """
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
        self._misses = (asked & ~self._members) | self._waiting
        # For each draw, this counts the draw itself and the undisputed members that were neither
        # read nor drawn before it.
        others = read.members & ~read.disputed
        others[read_at[sure]] = False
        self._finds_from = 1 + sure.sum() - np.cumsum(sure) + others.sum()
        self._finds_from -= np.append(0, np.cumsum(others))[drawn_at]

    def rules_out(self, missing: int) -> bool:
        """Whether the test rejects that `missing` members are unread. A skipped draw counts as a find."""
        skips = np.cumsum(self._skipped)
        risk = np.where(skips, RISK_WITH_SKIPS / np.maximum(skips * (skips + 1), 1), RISK)
        passed = self._log_ratios(missing, self._members | self._skipped) >= -np.log(risk)
        return bool(passed[np.cumsum(self._waiting) == 0].any())

    def draws_to_rule_out(self, missing: int) -> int:
        """Further answers to random questions, if neither they nor the skipped draws are members."""
        ratios = self._log_ratios(missing, self._members)
        to_come = ratios[-1] + np.cumsum(_log_ratio_of_miss(missing, np.arange(1, self._pools[-1])[::-1]))
        enough = np.append(np.append(ratios, to_come) >= -np.log(RISK), True).argmax() + 1
        return int(self._waiting[:enough].sum() + max(0, enough - len(ratios)))

    def _log_ratios(self, missing: int, finds: Flags) -> Floats:
        """The log likelihood ratio after each draw."""
        gains = self._misses * _log_ratio_of_miss(missing, self._pools)
        return np.cumsum(gains - finds * np.log1p(missing / self._finds_from))


def _log_ratio_of_miss(missing: int, pools: Ints) -> Floats:
    """What a draw that is no member adds. It is nearly proof if the missing members would fill the pool."""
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
