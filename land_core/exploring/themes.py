"""Themes: groups of rows that are found before any answer, at any number that is asked for.

Diffusion along the neighbour graph places the points so that neighbours lie close. Ward's tree of those
places is built once. Each number of themes is a cut of it, which k-means then refines.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from land_core.geometry import Geometry
from land_core.numerics.arrays import Flags, Floats, Ints, blocks
from land_core.numerics.chunks import one_blas_thread
from land_core.results import Prediction
from land_core.stages.neighbors import nearest_rows
from land_core.stages.views import unit

SAMPLE = 5000  # points. The tree takes time and memory in proportion to their square.
MOST_THEMES, MOST_UNASKED = 500, 200
NEIGHBOURS, CLOSE = 15, 10
STEPS, ROUNDS = 3, 15  # of diffusion, and of k-means
COMPONENTS = 128
WORDS_WEIGHT, INNER_WEIGHT, OWN_WEIGHT = 0.4, 0.3, 0.7
CHART_GROUPS, FARTHEST = 15, 3
# Unless a number is asked for, themes keep this share of the links to close neighbours within them, and have
# so many points on average. Fewer are easier to read, so they win if their silhouette is nearly the best.
KEPT_LINKS, FEWEST_POINTS, NEARLY = 0.82, 8, 0.95
LEAST_FIT, LEAST_ATTACHED = 0.5, 0.25
EXAMPLES, EXAMPLE_POOL = 8, 0.5  # Examples come from this most typical share of a theme.


@dataclass(frozen=True)
class Themes:
    """Rows divided into themes, the largest first.

    Attributes
    ----------
    theme_of : ndarray of shape (rows,)
        Each row's theme, or -1 for a row that is not usable or was not among those to divide.
    sizes : ndarray of shape (themes,)
        In rows.
    margin : ndarray of shape (rows,)
        How much nearer each row is to its theme's centre than to the next, up to 1.
    examples : list of list of int
        A few typical rows of each theme, the most typical first. None is a copy of another.
    """

    theme_of: Ints
    sizes: Ints
    margin: Floats
    examples: list[list[int]]


class ThemeTree:
    """The themes of a dataset, or of some of its rows. Building it is the slow part, and `cut` is quick.

    Parameters
    ----------
    geometry : Geometry
    rows : array-like of int, optional
        The rows to divide, such as those of one class. By default, all that are usable.

    Raises
    ------
    ValueError
        If none of the rows is usable.

    References
    ----------
    Ward, "Hierarchical grouping to optimize an objective function", 1963.
    """

    def __init__(self, geometry: Geometry, rows: ArrayLike | None = None) -> None:
        chosen = np.arange(geometry.rows) if rows is None else np.unique(np.asarray(rows, np.intp))
        self._size, self._rows = geometry.rows, chosen[geometry.usable[chosen]]
        if not len(self._rows):
            raise ValueError("Themes need at least one usable row.")
        points, first, self._point_of, self._counts = np.unique(
            geometry.points.of_row[self._rows], return_index=True, return_inverse=True, return_counts=True
        )
        own = geometry.points.first_row[points]  # A landmark is its own best example.
        self._shown = np.where(np.isin(own, self._rows), own, self._rows[first])
        self._sample = np.sort(
            np.random.default_rng(geometry.settings.seed).permutation(len(points))[:SAMPLE]
        )
        embedded = geometry.words is not None or geometry.settings.metric == "cosine"
        with one_blas_thread():  # More threads would round differently, and rounding decides ties.
            place = _place_embeddings if embedded else _place_on_charts
            self._places, smooth, self._close = place(geometry, points, self._sample)
            self._merges = _ward(smooth)
        self._smooth = smooth

    @property
    def most(self) -> int:
        """The largest number of themes that can be asked for."""
        return min(len(self._sample), MOST_THEMES)

    @cached_property
    def suggested_count(self) -> int:
        """The number of themes with the best silhouette, among those that part few neighbours.

        No theme then has more than half of the rows, unless copies of one row make that impossible.
        """
        size = len(self._sample)
        most = min(max(size // FEWEST_POINTS, 3), MOST_UNASKED, size)
        counts = np.unique(np.geomspace(min(2, most), most, 28).round().astype(int)).tolist()
        weights = np.where(2 * self._counts > len(self._rows), 1, self._counts)
        scores: dict[int, float] = {}
        with one_blas_thread():
            for count in counts:
                labels = self._labels(count)
                sampled = labels[self._sample]
                if 2 * np.bincount(labels, weights).max() > weights.sum() and count < most:
                    continue
                if scores and np.mean(sampled[self._close] == sampled[:, None]) < KEPT_LINKS:
                    break
                scores[count] = max(float(_margins(self._smooth, sampled).mean()), 0)
        return min(count for count, score in scores.items() if score >= NEARLY * max(scores.values()))

    def cut(self, count: int | None = None) -> Themes:
        """Divide the rows into themes. The same number always gives the same themes.

        Parameters
        ----------
        count : int, optional
            From 1 to `most`. By default it is `suggested_count`.

        Returns
        -------
        Themes
        """
        count = self.suggested_count if count is None else count
        if not 1 <= count <= self.most:
            raise ValueError(f"count must be from 1 to {self.most} for these rows, not {count}.")
        with one_blas_thread():
            labels = self._labels(count)
            sizes = np.bincount(labels, self._counts).astype(np.intp)
            order = np.argsort(-sizes, kind="stable")
            labels = np.argsort(order)[labels]
            margins = _margins(self._places, labels)
        theme_of, margin = np.full(self._size, -1, np.int16), np.full(self._size, np.nan, np.float32)
        theme_of[self._rows], margin[self._rows] = labels[self._point_of], margins[self._point_of]
        members = (np.flatnonzero(labels == theme) for theme in range(count))
        examples = [self._shown[_typical(own, margins[own])].tolist() for own in members]
        return Themes(theme_of, sizes[order], margin, examples)

    def _labels(self, count: int) -> Ints:
        """Each point's theme. No theme is empty."""
        size, sampled = len(self._sample), self._places[self._sample]
        joined = self._merges[: size - count]
        parents = np.repeat(size + np.arange(len(joined)), 2)
        links = csr_array((np.ones(joined.size), (joined.ravel(), parents)), (size + len(joined),) * 2)
        labels = connected_components(links, directed=False)[1][:size]
        for _ in range(ROUNDS):
            moved = _squares(sampled, _centres(sampled, labels)).argmin(axis=1)
            if np.array_equal(moved, labels) or len(np.unique(moved)) < count:
                break
            labels = moved
        if size == len(self._places):
            return labels
        every = _squares(self._places, _centres(sampled, labels)).argmin(axis=1)
        every[self._sample] = labels
        return every


def misfits(
    geometry: Geometry,
    themes: Themes,
    prediction: Prediction,
    *,
    skipped: Sequence[int] = (),
    junk: Sequence[int] = (),
    suggested: Flags | None = None,
) -> list[int]:
    """The themes that fit no class, the clearest case first. Rows of `junk` are left out.

    Most questions about such a theme were `skipped`. Or it has no answer, and the model does not expect any
    one class to have half of its rows. Far from all answers the model can be sure and wrong, so it also
    counts if few of its rows have a neighbour in a theme that has an answer or is mostly `suggested`.
    """
    counted = themes.theme_of >= 0
    counted[list(junk)] = False
    theme_of, count = themes.theme_of[counted].astype(np.intp), len(themes.sizes)
    sizes = np.maximum(np.bincount(theme_of, minlength=count), 1)

    def total(flags: Flags) -> Ints:
        return np.bincount(theme_of[flags[counted]], minlength=count)

    confidence, codes = np.nan_to_num(prediction.confidence[counted]), prediction.codes[counted]
    expected = csr_array((confidence, (theme_of, codes + 1)), (count, len(prediction.classes) + 1)).toarray()
    fit, answers = expected.max(axis=1) / sizes, total(prediction.answered)
    skips = total(np.isin(np.arange(geometry.rows), skipped))
    claimed = (answers > 0) | (False if suggested is None else 2 * total(suggested) > sizes)
    near = claimed[themes.theme_of[geometry.points.first_row]][geometry.neighbors.indices[:, :CLOSE]]
    attached = total(near.sum(axis=1)[geometry.points.of_row] > 0) / sizes
    unfit = (answers == 0) & ((fit < LEAST_FIT) | (attached < LEAST_ATTACHED)) | (skips > answers + 1)
    order = np.lexsort((fit + attached, answers - skips))
    return order[(unfit & (sizes >= FEWEST_POINTS))[order]].tolist()


def _place_embeddings(geometry: Geometry, points: Ints, sample: Ints) -> tuple[Floats, Floats, Ints]:
    """Return all points' places, and the sample's smoothest places and closest neighbours.

    Texts get a graph of their own, since the words and the inner layer find neighbours that the embedding
    misses. It is built twice, as the first smoothing cancels much of each row's noise.
    """
    features, words = geometry.views.direction[points], None
    if geometry.inner is not None:
        features = np.hstack([features, INNER_WEIGHT**0.5 * geometry.views.inner[points]], dtype=np.float32)
    if geometry.words is not None:
        words = geometry.words.matrix[points[sample]]
    features = unit(_components(features - features[sample].mean(axis=0), sample))
    own = features[sample]
    near = _similar(unit(own + _walk(_similar(own, words)) @ own), words)
    walk, smooth = _walk(near), own
    for _ in range(STEPS):
        smooth = walk @ smooth
    spread = np.empty_like(features)
    spread[sample] = smooth = unit(smooth)
    if len(others := np.setdiff1d(np.arange(len(points)), sample)):
        spread[others] = unit(_walk(nearest_rows(own, features[others], CLOSE), len(sample)) @ smooth)
    return unit(spread + OWN_WEIGHT * features), smooth, near[:, :CLOSE]


def _place_on_charts(geometry: Geometry, points: Ints, sample: Ints) -> tuple[Floats, Floats, Ints]:
    """The same for other data, from the geometry's own diffusion coordinates."""
    charts = np.hstack([chart[points] for chart in geometry.atlas.charts(CHART_GROUPS)])
    # The features tell apart what the charts' few eigenvectors do not. The clipping tames outliers.
    features = np.clip(geometry.points.coordinates[points], -FARTHEST, FARTHEST, dtype=np.float32)
    features /= np.sqrt(features.var(axis=0).sum()) or 1
    places = np.hstack([charts, features], dtype=np.float32)
    places = _components(places - places[sample].mean(axis=0), sample)
    own = _components(features[sample], np.arange(len(sample))).astype(np.float64)
    return places, places[sample], nearest_rows(own, own, min(CLOSE + 1, len(own)))[:, len(own) > 1 :]


def _components(centred: Floats, sample: Ints) -> Floats:
    """The leading principal components, as the sample defines them."""
    if centred.shape[1] <= COMPONENTS:
        return centred
    from sklearn.utils.extmath import randomized_svd

    axes = randomized_svd(centred[sample], min(COMPONENTS, len(sample)), n_iter=3, random_state=0)[2]
    return centred @ axes.T


def _similar(features: Floats, words: csr_array | None) -> Ints:
    """Each point's most similar others, the best first. A lone point has itself."""
    size = len(features)
    count = max(min(NEIGHBOURS, size // 4), 1)
    listed = min(3 * count, size)
    found, scores = np.empty((size, listed), np.intp), np.empty((size, listed), np.float32)
    transposed = None if words is None else words.T.tocsr()
    for block in blocks(size, size):
        similarity = features[block] @ features.T
        if words is not None:
            similarity += WORDS_WEIGHT * (words[block] @ transposed).toarray()
        np.fill_diagonal(similarity[:, block], -9)
        found[block] = np.argpartition(similarity, -listed, axis=1)[:, -listed:]
        scores[block] = np.take_along_axis(similarity, found[block], 1)
    # A hub is similar to everything, and would join themes that have nothing else in common.
    hubness = np.sort(scores, axis=1)[:, -min(CLOSE, count) :].mean(axis=1)
    order = np.argsort(hubness[found] / 2 - scores, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(found, order, 1)


def _walk(near: Ints, others: int | None = None) -> csr_array:
    """A step to a neighbour, the nearer the likelier. Links hold both ways, unless they lead to `others`."""
    size, count = near.shape
    weights = np.tile((np.arange(count, dtype=np.float32) + 2) ** -0.5, size)
    graph = csr_array((weights, near.flatten(), np.arange(size + 1) * count), (size, others or size))
    graph = graph if others else graph + graph.T
    return csr_array(diags_array(1 / graph.sum(axis=1)) @ graph)


def _ward(places: Floats) -> Ints:
    """Return (points - 1, 2): the nodes that each merge joins. Merge i makes the node `points + i`."""
    from scipy.cluster.hierarchy import linkage

    if (size := len(places)) < 2:
        return np.empty((0, 2), np.intp)
    # Products are many times quicker than SciPy's own distances.
    distances, at = np.empty(size * (size - 1) // 2), 0
    for block in blocks(size, size):
        for row, squares in enumerate(_squares(places[block], places[block.start :])):
            distances[at : (at := at + len(squares) - row - 1)] = squares[row + 1 :]
    return linkage(np.sqrt(distances, out=distances), "ward")[:, :2].astype(np.intp)


def _squares(places: Floats, centres: Floats) -> Floats:
    """(places, centres) squared distances."""
    squares = places @ (-2 * centres.T)
    squares += np.einsum("ij,ij->i", centres, centres)
    squares += np.einsum("ij,ij->i", places, places)[:, None]
    return np.maximum(squares, 0, out=squares)


def _centres(places: Floats, labels: Ints) -> Floats:
    shares = (1 / np.bincount(labels)[labels]).astype(np.float32)
    return csr_array((shares, (labels, np.arange(len(labels))))) @ places


def _margins(places: Floats, labels: Ints) -> Floats:
    """Each place's simplified silhouette, which compares its distances to its own centre and the next."""
    distances, at = np.sqrt(_squares(places, _centres(places, labels))), np.arange(len(labels))
    own = distances[at, labels]
    distances[at, labels] = distances.max() + 1  # which is also the next centre of a lone theme
    other = distances.min(axis=1)
    return (other - own) / np.maximum(np.maximum(own, other), 1e-12)


def _typical(members: Ints, margins: Floats) -> Ints:
    """The very best are often near copies of each other, so examples are spread over the better ones."""
    pool = members[np.argsort(-margins, kind="stable")[: max(EXAMPLES, int(EXAMPLE_POOL * len(members)))]]
    count = min(EXAMPLES, len(pool))
    return pool[np.arange(count) * len(pool) // count]
