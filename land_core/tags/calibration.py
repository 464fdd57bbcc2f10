"""From scores to each tag's probability, and from probabilities to the tags that a row is given."""

import numpy as np
from scipy.special import expit

from land_core.numerics.arrays import Flags, Floats, Ints

NEWTON_STEPS, LONGEST_STEP, TOLERANCE = 25, 2.0, 0.02
THRESHOLD_ROUNDS = 8


def fit_weights(features: Floats, bits: Flags, usual: Floats, shared: Floats, own: Floats) -> Floats:
    """A hierarchical logistic regression: return (tags, features) weights at the posterior's mode.

    `features` is (tags, answers, features), and `bits` is (tags, answers). The tags' mean weights lie around
    `usual` with the standard deviations `shared`, and each tag's lie around those with `own`. So a rare tag
    borrows from the others how far each feature can be trusted.
    """
    mean, weights = usual.astype(float), np.tile(usual.astype(float), (len(bits), 1))
    to_usual, to_mean = np.diag(shared**-2.0), np.diag(own**-2.0)
    for _ in range(NEWTON_STEPS if bits.size else 0):
        chances = expit(features @ weights[:, :, None].astype(features.dtype))
        transposed, pulls = features.transpose(0, 2, 1), (weights - mean) @ to_mean
        slopes = (transposed @ (bits[:, :, None] - chances))[:, :, 0] - pulls
        inverses = np.linalg.inv(transposed @ (features * (chances * (1 - chances))) + to_mean)
        # The tags are coupled only through their mean, so that is solved first, by the Schur complement.
        alone = (inverses @ slopes[:, :, None])[:, :, 0]
        curvature = to_usual + len(bits) * to_mean - to_mean @ inverses.sum(axis=0) @ to_mean
        slope = pulls.sum(axis=0) - to_usual @ (mean - usual) + to_mean @ alone.sum(axis=0)
        mean_step = np.linalg.solve(curvature, slope)
        steps = alone + inverses @ to_mean @ mean_step
        longest = float(np.abs(features @ steps[:, :, None].astype(features.dtype)).mean(axis=1).max())
        length = min(1, LONGEST_STEP / max(longest, 1e-9))
        mean, weights = mean + length * mean_step, weights + length * steps
        if longest < TOLERANCE:
            break
    return weights


def best_thresholds(chances: Floats) -> Floats:
    """Return (tags,) thresholds for rows with these (rows, tags) probabilities.

    F1 is highest at a threshold of half that F1 (Lipton, Elkan and Naryanaswamy, 2014). Each tag's own F1
    would suit macro-F1, and that of all tags together micro-F1, so the threshold lies between the two.
    """
    expected = chances.sum(axis=0) + 1e-9
    own, joint = np.full(len(expected), 0.25, np.float32), 0.25
    for _ in range(THRESHOLD_ROUNDS):
        given, by_joint = chances > own, chances[chances > joint]
        own = ((chances * given).sum(axis=0) / (given.sum(axis=0) + expected)).astype(np.float32)
        joint = float(by_joint.sum() / (len(by_joint) + expected.sum() + 1e-9))
    return (own + np.float32(joint)) / 2


def sets_of(chances: Floats, thresholds: Floats, known: dict[bytes, int]) -> tuple[Ints, Floats]:
    """Each row's set of tags, and the probability that all of it is right.

    A set is given as its number in `known`, which gains the new ones as packed bits.
    """
    bits = chances > thresholds
    packed = np.packbits(np.pad(bits, ((0, 0), (0, 1))), axis=1)  # padded, as there may be no tags
    keys, codes = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], return_inverse=True)
    numbers = np.array([known.setdefault(key.tobytes(), len(known)) for key in keys], np.int32)
    # Only an answer is certain.
    return numbers[codes], np.where(bits, chances, 1 - chances).prod(axis=1).clip(max=0.9999)


def unpacked(key: bytes) -> list[int]:
    """The positions of the tags in one of the sets that `sets_of` has numbered."""
    return np.flatnonzero(np.unpackbits(np.frombuffer(key, np.uint8))).tolist()
