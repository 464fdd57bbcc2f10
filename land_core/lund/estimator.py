"""LUND as a scikit-learn clusterer. It has a module of its own because scikit-learn is slow to import."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import validate_data

from land_core.geometry import fit_geometry
from land_core.lund import find_clusters
from land_core.settings import Settings
from land_core.stages.points import Metric


class LUND(ClusterMixin, BaseEstimator):
    """Learning by Unsupervised Nonlinear Diffusion.

    With `n_clusters=None` it estimates their number. The other parameters are those of `Settings`.
    Fitting sets `labels_`, `n_clusters_`, `modes_` (a row for each cluster) and `geometry_`.
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        t: float = Settings.t,
        neighbors: int = Settings.neighbors,
        density_neighbors: int = Settings.density_neighbors,
        bandwidth: float = Settings.bandwidth,
        eigenpairs: int = Settings.eigenpairs,
        metric: Metric = Settings.metric,
        seed: int = Settings.seed,
    ) -> None:
        self.n_clusters = n_clusters
        self.t = t
        self.neighbors = neighbors
        self.density_neighbors = density_neighbors
        self.bandwidth = bandwidth
        self.eigenpairs = eigenpairs
        self.metric = metric
        self.seed = seed

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Cluster `X` (rows, features). `y` is ignored."""
        settings = Settings(**{name: v for name, v in self.get_params().items() if name != "n_clusters"})
        geometry = fit_geometry(validate_data(self, X), settings)
        found = find_clusters(geometry, self.n_clusters)
        self.geometry_, self.labels_, self.modes_ = geometry, found.labels, found.modes
        self.n_clusters_ = len(found.modes)
        return self
