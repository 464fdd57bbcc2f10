"""Several labels a row. The model has one output for each tag, all on one kernel and one factorisation.

- `cues`: what speaks for a tag before any answer, namely its name and any suggestions.
- `calibration`: weighs those against the Gaussian process on left-out answers, and sets the thresholds.
- `model`: each tag's probability at any row, given the answers.
- `questions`: which point to ask about next.
- `learner`: the cycle of asking and answering, with sets as labels. It freezes into a `predictor`.
"""

from land_core.tags.learner import TagLearner
from land_core.tags.predictor import TagPredictor

__all__ = ["TagLearner", "TagPredictor"]
