"""The chance that an answer is a slip, given what the other answers predict for its row.

A hard row makes the model hesitate between a few classes, while a slip may name any class. So an answer is
taken to be the row's true class or, now and then, one of the others at random.
"""

import numpy as np
from scipy.special import softmax

from land_core.model.kernel import one_hot
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.numerics.softmax import fit_softmax

RATE = 0.1  # the assumed share of slips. Fitting it to the answers found fewer, and spared few right ones
SCALE_SPREAD = 0.375  # the prior standard deviation of a factor on the logits, whose mean is 1
SUSPECT_ABOVE = 1 / 3  # below a half, since a second look costs less than a wrong answer does
ROUNDS = 6


def likely_slips(points: Ints, classes: Ints, logits: Floats, judged: Flags) -> list[tuple[int, int, float]]:
    """The suspects among the `judged` answers, worst first: point, likeliest other class, and doubt.

    `logits` (answers, classes) come from the other answers. How far they can be trusted is fitted by
    expectation-maximisation, since the answers that would show it may be slips too.
    """
    points, logits, count = points[judged], logits[judged], logits.shape[1]
    if not len(points) or count < 2:
        return []
    given = one_hot(classes[judged], count) > 0
    of_answer, scale = np.log(np.where(given, 1 - RATE, RATE / (count - 1))), 1.0
    for _ in range(ROUNDS):
        truth = softmax(scale * logits + of_answer, axis=1)
        scale = fit_softmax(logits[None], truth, np.ones(1), np.array([[SCALE_SPREAD**2]]))[0]
    doubt, suggested = 1 - truth[given], np.where(given, -1, truth).argmax(axis=1)
    found = np.flatnonzero(doubt > SUSPECT_ABOVE)
    found = found[np.argsort(-doubt[found], kind="stable")]
    return [(int(points[at]), int(suggested[at]), float(doubt[at])) for at in found]
