"""Other active learners. Each yields a label for every point at each of the rising budgets.

They get what LAND gets, the distinct rows, and more: a connected graph and the number of classes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import pairwise_distances_argmin, pairwise_distances_argmin_min
from sklearn.neighbors import NearestNeighbors

NEIGHBORS, RANDOM_START = 20, 10
FIRST_TAU, LAST_TAU = 0.01, 1e-9


@dataclass
class Pool:
    points: np.ndarray
    truth: np.ndarray  # read only at the points asked about, and for the number of classes

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        """graphlearning's Gaussian weights on exact neighbours, with pieces joined where they are nearest."""
        import graphlearning

        search = NearestNeighbors(n_neighbors=NEIGHBORS + 1).fit(self.points)
        distances, indices = search.kneighbors(self.points)
        weights = graphlearning.weightmatrix.knn(None, NEIGHBORS, knn_data=(indices, distances)).tolil()
        while (piece := connected_components(weights)[1]).any():
            last = piece == piece.max()
            inside, outside = np.flatnonzero(last), np.flatnonzero(~last)
            nearest, gaps = pairwise_distances_argmin_min(self.points[inside], self.points[outside])
            a, b = inside[gaps.argmin()], outside[nearest[gaps.argmin()]]
            weights[a, b] = weights[b, a] = np.exp(-4)  # the weight of a point's last neighbour
        return weights.tocsr()

    def poisson_scores(self, asked: list[int], tau: float = 0.0) -> np.ndarray:
        """Poisson-reweighted Laplace learning: a column for each class met, in sorted order."""
        import graphlearning

        codes = np.unique(self.truth[asked], return_inverse=True)[1]
        model = graphlearning.ssl.laplace(self.graph, reweighting="poisson", tau=float(tau))
        return model.fit(np.array(asked), codes)

    def poisson_labels(self, asked: list[int]) -> np.ndarray:
        return np.unique(self.truth[asked])[self.poisson_scores(asked).argmax(axis=1)]

    def shuffled(self, seed: int) -> list[int]:
        return np.random.default_rng(seed).permutation(len(self.points)).tolist()


def pwll(pool: Pool, budgets: Sequence[int], seed: int) -> Iterator[np.ndarray]:
    """Miller and Calder's least-norm questions, with τ falling to 0 over twice as many answers as classes."""
    steps = 2 * len(np.unique(pool.truth))
    asked = pool.shuffled(seed)[:1]
    for budget in budgets:
        while len(asked) < budget:
            done = (len(asked) - 1) / steps
            tau = FIRST_TAU * (LAST_TAU / FIRST_TAU) ** done if done < 1 else 0
            norms = np.linalg.norm(pool.poisson_scores(asked, tau), axis=1)
            norms[asked] = np.inf
            asked.append(int(norms.argmin()))
        yield pool.poisson_labels(asked)


def typiclust(pool: Pool, budgets: Sequence[int], seed: int) -> Iterator[np.ndarray]:
    """One batch of TypiClust's questions for each budget. It has no classifier, so PWLL labels."""
    from skactiveml.pool import TypiClust

    chooser = TypiClust(random_state=seed)
    asked: list[int] = []
    for budget in budgets:
        seen = np.full(len(pool.points), np.nan)
        seen[asked] = 0  # it reads only which points are answered
        if budget > len(asked):
            asked += chooser.query(pool.points, seen, batch_size=budget - len(asked)).tolist()
        yield pool.poisson_labels(asked)


def margin(pool: Pool, budgets: Sequence[int], seed: int) -> Iterator[np.ndarray]:
    """Logistic regression asks where its two likeliest classes are closest; at random until it has two."""
    from skactiveml.pool import uncertainty_scores

    points = pool.points / np.sqrt(pool.points.var(axis=0).mean())  # the scale its default penalty expects
    order = pool.shuffled(seed)
    asked: list[int] = []
    model = None
    for budget in budgets:
        while len(asked) < budget:
            if model is None:
                asked.append(order[len(asked)])
            else:
                doubt = uncertainty_scores(model.predict_proba(points), method="margin_sampling")
                doubt[asked] = -np.inf
                asked.append(int(doubt.argmax()))
            if len(np.unique(pool.truth[asked])) > 1:
                model = LogisticRegression(max_iter=1000).fit(points[asked], pool.truth[asked])
        yield np.full(len(points), pool.truth[asked[0]]) if model is None else model.predict(points)


def balanced_margin(
    points: np.ndarray, truth: np.ndarray, budgets: Sequence[int], seed: int, trees: bool
) -> Iterator[np.ndarray]:
    """Margin sampling with balanced class weights, after ten random questions. Answers keep their labels."""
    points = (points - points.mean(axis=0)) / np.sqrt(points.var(axis=0).mean())
    order = np.random.default_rng(seed).permutation(len(points)).tolist()
    asked: list[int] = []
    chances, model = np.ones((len(points), 1)), None
    for budget in budgets:
        while len(asked) < min(budget, len(points)):
            if len(asked) < RANDOM_START or chances.shape[1] < 2:
                asked.append(order[len(asked)])
            else:
                gaps = np.diff(np.partition(chances, -2, axis=1)[:, -2:], axis=1)[:, 0]
                gaps[asked] = np.inf
                asked.append(int(gaps.argmin()))
            if (met := len(np.unique(truth[asked]))) < 2:
                continue
            if trees:
                model = RandomForestClassifier(class_weight="balanced", random_state=seed)
            elif model is None or met > chances.shape[1]:
                model = LogisticRegression(class_weight="balanced", max_iter=1000, warm_start=True)
            chances = model.fit(points[asked], truth[asked]).predict_proba(points)
        labels = np.unique(truth[asked])[chances.argmax(axis=1)]
        labels[asked] = truth[asked]
        yield labels


def nearest(pool: Pool, budgets: Sequence[int], seed: int) -> Iterator[np.ndarray]:
    """Random questions, and each point takes the nearest answer."""
    for budget in budgets:
        asked = pool.shuffled(seed)[:budget]
        yield pool.truth[asked][pairwise_distances_argmin(pool.points, pool.points[asked])]


PEERS: dict[str, Callable[[Pool, Sequence[int], int], Iterator[np.ndarray]]] = {
    "pwll": pwll,
    "typiclust": typiclust,
    "margin": margin,
    "nearest": nearest,
}
