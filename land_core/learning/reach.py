"""How many rows an answer speaks for."""

import numpy as np

from land_core.geometry import Geometry
from land_core.numerics.arrays import Ints, blocks
from land_core.stages.atlas import USUAL_GROUPS

SAMPLE = 2000


def estimate_reach(geometry: Geometry, point: int, answered: Ints) -> int:
    """The rows nearer to `point` than to any other of `answered` in diffusion distance, from a sample."""
    counts, chart = geometry.points.counts, geometry.atlas.charts(USUAL_GROUPS)[0]
    sample = np.arange(len(counts))[:: -(-len(counts) // SAMPLE)]
    nearness = chart[sample] @ chart[point]  # the chart's rows have unit length
    won, rivals = np.arange(len(sample)), answered[answered != point]
    for block in blocks(len(rivals), 20 * SAMPLE):  # each few rivals leave fewer rows to look at
        won = won[nearness[won] > (chart[sample[won]] @ chart[rivals[block]].T).max(axis=1)]
    return max(int(counts[point]), round(counts[sample[won]].sum() / counts[sample].sum() * counts.sum()))
