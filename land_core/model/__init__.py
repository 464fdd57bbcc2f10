"""The model: Gaussian-process regression from the points to one score for each class.

It gives the labels of the `adaptive` strategy, and the confidence of every strategy. Read it in this order:

- `kernel`: the covariance function, a weighted sum of terms, and its usual weights for each kind of data.
- `tuning`: fits those weights to the answers.
- `experts`, `forest`: what joins the process, namely a prior from the classes' names, and trees for tables.
- `checkpoint`: the process as tuned and factorised at 8, 12, 18, … answers.
- `posterior`: a checkpoint plus the later answers. It scores any point, by way of `regression`.
- `incremental`: the same posterior at a few candidate points, with variances, updated answer by answer.
- `confidence`: turns scores into the probability that a label is right.
"""

from land_core.model.experts import Experts
from land_core.model.posterior import Model, Posterior

__all__ = ["Experts", "Model", "Posterior"]
