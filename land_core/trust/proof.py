"""The audit that proves a target: it draws doubtful rows more often, and stops as soon as it can.

It bounds the wrong labels that are left among the rows it drew from. The errors that it meets are mended by
their answers, so they do not count among those.
"""

from dataclasses import dataclass
from math import inf, log
from typing import NamedTuple

import numpy as np

from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.results import Prediction
from land_core.trust.audit import Audit, Estimate
from land_core.trust.certificate import RISK
from land_core.trust.findings import Frozen, propagated
from land_core.trust.sequential import Bets, Draws

FIRST_RISK = 0.04
# The share of weight that follows the doubt, against 1 that is spread evenly. So however wrong the confidence
# is, no row is drawn at less than two thirds of the even rate.
TILT = 0.5
STAKES = np.array([0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95])
SHARES = (0.9, 0.07, 0.03)  # of the wealth, on the planned stake and on a half and a quarter of it
GIVE_UP = log(100)  # an audit is clearly failing once the planned stake has lost so much log wealth
PATIENCE, SPARE_ROWS, MOST_ROWS = 4, 300, 20_000  # it draws so many times its forecast, and these more


def risk_of(attempt: int) -> float:
    """The chance that this attempt proves something false. Over attempts 1, 2, 3, … these add up to 5%."""
    return FIRST_RISK if attempt == 1 else (RISK - FIRST_RISK) / (attempt * (attempt - 1))


def allowed_errors(target: float, rows: int) -> int:
    """The most wrong labels with which so many rows meet the target."""
    return int((1 - target) * rows + 1e-9)


def least_recall(labelled: int, doubtful: int, most_errors: int) -> float:
    """The lowest recall of a class with so many rows, if at most `most_errors` of all labels are wrong.

    Only its `doubtful` rows can be wrong. The worst case is that none or all of those which can be are.
    """
    ends = ((labelled - own, most_errors - own) for own in (0, min(doubtful, most_errors)))
    return min(found / (found + missed) if missed else 1 for found, missed in ends)


def weights_of(chances: Floats, mean: float) -> Floats:
    """Each row's weight in the draws, from its chance of being wrong and the `mean` chance of all."""
    return 1 + TILT * chances / max(mean, 1e-9)


class AuditForecast(NamedTuple):
    rows: float  # infinite if no audit is likely to succeed
    stake: float


def forecast_audit(chances: Floats, counts: Floats, allowed: int, needed: float) -> AuditForecast:
    """The rows after which the expected log wealth is `needed`, and the stake that gets there first.

    There are `counts` rows with each of the `chances` of being wrong, and `allowed` may stay wrong.
    """
    population, errors = float(counts.sum()), counts * chances
    if population <= allowed or allowed < 0:
        return AuditForecast(inf if allowed < 0 else 0, float(STAKES[-1]))
    weights = weights_of(chances, errors.sum() / population)
    # As if each row rang at a random time with its weight as the rate. Those that have rung are drawn.
    times = np.geomspace(1 / population, 4, 160)[:, None]
    drawn = -np.expm1(-times * weights)
    mending = (drawn / weights - times * (1 - drawn)) @ errors
    rows, gains = drawn @ counts, STAKES[:, None] * (times[:, 0] * (allowed + 1) + mending)
    wealth = rows * np.log1p(gains / rows) + np.log1p(-STAKES[:, None] / weights) @ (drawn * errors).T
    sizes = [np.interp(needed, np.maximum.accumulate(each), rows, right=inf) for each in wealth]
    best = int(np.argmin(sizes))
    size = min(float(sizes[best]), population - allowed)
    return AuditForecast(size if size <= MOST_ROWS / 2 else inf, float(STAKES[best]))


def wealth_needed(attempt: int) -> float:
    """The log wealth that the planned stake must reach, if the others add nothing."""
    return -log(risk_of(attempt) * SHARES[0])


def draw_proof(
    prediction: Prediction, chances: Floats, forecast: float, seed: int | None = None
) -> tuple[Audit, Draws]:
    """Draw more rows than the audit is likely to ask. `chances` are those of the propagated rows."""
    population, weights = np.flatnonzero(propagated(prediction)), weights_of(chances, float(chances.mean()))
    times = np.random.default_rng(seed).exponential(size=len(population)) / weights
    drawn = np.argsort(times)[: int(min(PATIENCE * forecast + SPARE_ROWS, MOST_ROWS))]
    rows = population[drawn]
    labels = tuple(prediction.classes[code] for code in prediction.codes[rows])
    audit = Audit(len(population), tuple(rows.tolist()), labels, frozen=Frozen.of(prediction))
    return audit, Draws(weights[drawn], float(weights.sum()), len(population))


def estimate_from(
    draws: Draws, wrong: Flags, skipped: Flags, part: Flags | None = None, among: int | None = None
) -> Estimate:
    """The accuracy of the labels as they were drawn. The interval holds whatever the skipped rows are.

    If only some rows have a label, `part` flags those of the draws, and `among` counts them all.
    """
    population = draws.population if among is None else among
    errors = draws.count(wrong, skipped, population)
    interval = 1 - errors.high / population, 1 - errors.low / population
    accuracy = 1 - errors.least / max(population - (errors.most - errors.least), 1)
    if part is not None:  # how many of the draws fall into the part is a matter of chance
        accuracy = 1 - float(draws.stands_for @ wrong / (draws.stands_for @ (part & ~skipped)))
    return Estimate(float(np.clip(accuracy, *interval)), interval, interval)


@dataclass(frozen=True, eq=False)
class ProofTest:
    """What the rows so far show.

    Attributes
    ----------
    draws : Draws
        The rows that have been asked.
    wrong : ndarray of bool, shape (draws,)
        Whether each label was wrong, or could not be judged. With tags, how many of them were.
    mended : int
        How many of those are no longer wrong.
    stake : float
        The planned one, chosen before the first draw.
    attempt : int
        From 1.
    """

    draws: Draws
    wrong: Flags | Ints
    mended: int
    stake: float
    attempt: int

    @property
    def _bets(self) -> Bets:
        return Bets((self.stake, self.stake / 2, self.stake / 4), SHARES)

    @property
    def most_errors(self) -> int:
        """The bound on the wrong labels that are left."""
        return self.draws.most(self.wrong, risk_of(self.attempt), self._bets) - self.mended

    def proves(self, allowed: int) -> bool:
        """Whether `most_errors` is at most `allowed`. This is far quicker to tell."""
        found, left = int(self.wrong.sum()), self.draws.unseen
        if found + left - self.mended <= allowed or found - self.mended > allowed:
            return found - self.mended <= allowed
        wealth = self.draws.log_wealth(self.wrong, allowed + 1 + self.mended, self._bets)
        return bool(wealth.max(initial=0) >= -log(risk_of(self.attempt)))

    def wealth(self, allowed: int, answered: int) -> float:
        """The planned stake's log wealth against more than `allowed` errors, after the first `answered`."""
        path = self.draws.log_wealth(self.wrong, allowed + 1 + self.mended, Bets((self.stake,), (1,)))
        return float(path[answered - 1]) if answered else 0.0

    def is_failing(self, allowed: int, answered: int) -> bool:
        """Whether the first `answered` rows make it unwise to go on. No claim rests on this."""
        unmended = int(self.wrong[:answered].sum()) - self.mended
        return max(unmended, 0) > allowed or self.wealth(allowed, answered) <= -GIVE_UP

    def rows_left(self, allowed: int, answered: int, forecast: float) -> float:
        """A forecast, which blends the first one with the progress of the first `answered` rows."""
        needed, wealth = wealth_needed(self.attempt), self.wealth(allowed, answered)
        pace = max((needed + wealth) / (forecast + answered), needed / forecast / PATIENCE)
        return max(needed - wealth, 0) / pace
