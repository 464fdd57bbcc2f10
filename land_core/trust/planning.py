"""The cheapest way to a proven target: how much to check by the screenful before the audit.

These are forecasts from the confidence. They guide the user's effort, and no claim rests on them.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from land_core.labelling.screenfuls import GLANCE, USUAL_SIZE
from land_core.learner import Learner
from land_core.model.checkpoint import latest_checkpoint
from land_core.numerics.arrays import Flags, Floats
from land_core.trust.proof import AuditForecast, forecast_audit, wealth_needed

SIDE_EFFECT = 0.3  # the errors that the model mends by itself, for each that a person corrects
LEARNING_EXPONENT = 0.7  # over the first questions, the expected errors fall as this power of the answers
BINS, CHOICES = 24, 24
LATEST_GLANCES = 4 * USUAL_SIZE  # the rows whose errors are compared with the confidence
DECLINE = 0.75  # each screenful tends to hold fewer errors than the last, and the sure rows fewer still
GLANCES_PRIOR, AUDIT_PRIOR = 8, 3  # in errors: how firmly the confidence is believed against each
# A small class still gains if the latest third of the answers changed this share of it, and so many rows.
GAINING, FEWEST_MOVED = 0.2, 5
MOST_QUESTIONS = 454  # a checkpoint, after which small classes are left to the screenfuls
SAMPLE_ROWS = 12_000
UNLIKELY_AUDIT = AuditForecast(200, 0.5)  # stands in where none is expected to succeed


class Route(NamedTuple):
    """Check so many of the most doubtful rows, or with tags answer so many questions, and then audit."""

    glances: int
    effort: float  # of both, in answers


def audit_now(chances: Floats, allowed: int, attempt: int) -> AuditForecast:
    """The audit with no more checking. `chances` are each row's of being wrong, in ascending order."""
    audit = _route(np.append(0, np.cumsum(chances)), 0, allowed, attempt)[1]
    return audit if isfinite(audit.rows) else UNLIKELY_AUDIT


def cheapest_route(chances: Floats, allowed: int, attempt: int) -> Route:
    """The least effort to prove that at most `allowed` rows are wrong. `chances` are in ascending order."""
    errors, most = np.append(0, np.cumsum(chances)), max(len(chances) - max(allowed, 0), 0)
    best = _route(errors, 0, allowed, attempt)[0]
    for glances in np.unique(np.geomspace(min(USUAL_SIZE, most), most, CHOICES).round()) if most else ():
        if GLANCE * glances < best.effort:
            best = min(
                best, _route(errors, int(glances), allowed, attempt)[0], key=lambda route: route.effort
            )
    return best


def _route(errors: Floats, glances: int, allowed: int, attempt: int) -> tuple[Route, AuditForecast]:
    """`errors[k]` is the number expected among the k surest rows."""
    left = len(errors) - 1 - glances
    corrected = errors[-1] - errors[left]
    # The bins are finest among the most doubtful rows.
    edges = np.unique([left, *(left - np.geomspace(1, left, BINS).round().astype(int) if left else ())])
    share = max(1 - SIDE_EFFECT * corrected / max(errors[left], 1e-9), 0.5)
    counts = np.diff(edges).astype(float)
    audit = forecast_audit(share * np.diff(errors[edges]) / counts, counts, allowed, wealth_needed(attempt))
    return Route(glances, float(GLANCE * glances + corrected + audit.rows)), audit


def scale_by_glances(chances: Floats, odd: Flags) -> float:
    """How many errors the latest screenfuls held, for each that the next ones are expected to.

    `chances` are in ascending order. `odd` has a flag for each row that was glanced at, the latest last.
    """
    if not len(chances):
        return 1
    rate = float(chances[-3 * USUAL_SIZE :].mean())
    # Earlier screenfuls held more errors, so they count only if they too show that there are few.
    windows = odd[-LATEST_GLANCES:], odd
    return DECLINE * min(
        (int(each.sum()) + GLANCES_PRIOR) / (rate * len(each) + GLANCES_PRIOR) for each in windows
    )


def by_audit(chances: Floats, sampled: int, misses: int, expected: float, growth: float) -> Floats:
    """`chances` as an audit corrects them, whose rows were `expected` to hold so many misses.

    `growth` is the factor by which the answers have grown since.
    """
    scale = (misses + AUDIT_PRIOR) / (expected + AUDIT_PRIOR)
    # Scaling cannot add errors to rows that seem certain. The model unlearns those as the answers grow.
    unexplained = max(misses - 2 * expected - 1, 0)
    return scale * chances + unexplained / (sampled + USUAL_SIZE) / growth**2


def small_classes_gain(learner: Learner, answers: Sequence[tuple[int, Hashable]], small: float) -> bool:
    """Whether the last third of `answers` moved the classes with less than the share `small` of the rows.

    The answers are pairs of row and label, up to a checkpoint. They replace the learner's own.
    """
    rows = np.arange(0, learner.geometry.rows, -(-learner.geometry.rows // SAMPLE_ROWS))

    def labels_after(count: int) -> NDArray[np.object_]:
        learner.restore(dict(answers[:count]))
        return learner.predict(rows).labels()

    now = labels_after(len(answers))
    sizes = Counter(now)
    if not (watched := {label for _, label in answers if sizes[label] < small * len(rows)}):
        return False
    before = labels_after(latest_checkpoint(len(answers) - 1))
    moved = Counter(before[before != now]) + Counter(now[before != now])
    stayed = Counter(now[before == now])
    changes = [
        moved[each] / (moved[each] + stayed[each]) if moved[each] >= FEWEST_MOVED else 0 for each in watched
    ]
    return bool(np.mean(changes) > GAINING)
