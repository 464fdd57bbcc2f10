"""Ridge regression of membership on both aspects, and how much the answers trust each."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import softmax

from land_core.finding.aspects import Aspect
from land_core.numerics.arrays import Flags, Floats, Ints

NOISE = 4.0
# The broad aspect's shares to choose among. Long texts have words enough, and though their embedding
# ranks the typical members well, it buries the last few, which decide how much must be read.
SHORT_SHARES, LONG_SHARES = (0.02, 0.08, 0.2, 0.5), (0.01, 0.02, 0.04, 0.07)
LONG_TEXT = 100  # words and pairs
SHARPNESS = 0.5
RIVALS = 1000  # unread points among which the members are ranked


def _noise(members: Flags) -> Floats:
    """The members together weigh as much as the others, however few they are."""
    found = members.sum()
    return NOISE / np.where(members, max((len(members) - found) / max(found, 1), 1), 1)


def ridge_scores(
    aspects: tuple[Aspect, Aspect], share: float, points: Ints, members: Flags, prior: Floats
) -> Floats:
    """For all points, `prior` as the answers correct it: near 1 for members, and near -1 for the others."""
    shares, noise = (1 - share, share), _noise(members)
    taught = [aspect.of(points) for aspect in aspects]

    def spread(weights: Floats, onto: list[Aspect]) -> Floats:
        parts = zip(shares, taught, onto, strict=True)
        return sum(part * to.scores(own.slopes(weights)) for part, own, to in parts) + weights.sum()

    # From nothing each time: an answer may be undone, and the result must depend on the answers alone.
    system = LinearOperator((len(points),) * 2, lambda v: spread(v, taught) + noise * v, dtype=np.float64)
    weights, _ = cg(system, 2.0 * members - 1 - prior[points], rtol=2e-3, maxiter=40)
    return prior + spread(weights, list(aspects))


def broad_share(aspects: tuple[Aspect, Aspect], points: Ints, members: Flags) -> float:
    """The share under which each member, had it been left out, would have ranked highest."""
    unread = np.setdiff1d(np.arange(len(aspects[0].scale)), points)
    both = np.concatenate([points, unread[:: len(unread) // RIVALS + 1]])
    fine, broad = (aspect.of(points).likeness(aspect.of(both)) for aspect in aspects)
    wanted, size, merits = 2.0 * members - 1, len(points), []
    is_long = aspects[0].matrix.nnz > LONG_TEXT * len(aspects[0].scale)
    shares = LONG_SHARES if is_long else SHORT_SHARES
    for share in shares:
        kernel = (1 - share) * fine + share * broad + 1
        inverse = np.linalg.inv(kernel[:, :size] + np.diag(_noise(members)))
        weights = inverse @ wanted
        left_out = wanted - weights / np.diag(inverse)
        rivals = np.sort(np.concatenate([weights @ kernel[:, size:], left_out[~members]]))
        ahead = 1 - np.searchsorted(rivals, left_out[members]) / max(len(rivals), 1)
        merits.append(-np.log(ahead + 0.01).sum())
    return float(np.exp(softmax(SHARPNESS * np.array(merits)) @ np.log(shares)))
