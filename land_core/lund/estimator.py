"""LUND as a scikit-learn clusterer. It has a module of its own because scikit-learn is slow to import."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import validate_data

from land_core.geometry import fit_geometry
from land_core.lund import find_clusters
from land_core.settings import Metric, Settings


class LUND(ClusterMixin, BaseEstimator):
    """Learning by Unsupervised Nonlinear Diffusion, as a scikit-learn clusterer.

    Parameters
    ----------
    n_clusters : int, optional
        By default their number is estimated.
    t : float
        The diffusion time. A larger one sees coarser structure.
    neighbors : int
        The number of edges from each point in the neighbour graph.
    density_neighbors : int
        The number of neighbours that the density estimate sums over.
    bandwidth : float
        The density's σ₀, as a multiple of the mean distance between neighbours.
    eigenpairs : int
        The number of eigenpairs for diffusion distances.
    metric : {"euclidean", "cosine"}
    seed : int

    Attributes
    ----------
    labels_ : ndarray of shape (rows,)
        Each row's cluster.
    n_clusters_ : int
    modes_ : ndarray of shape (clusters,)
        The row at each cluster's density peak.
    geometry_ : Geometry

    References
    ----------
    Maggioni and Murphy, "Learning by Active Nonlinear Diffusion", 2019, Algorithms 1 and 3.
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
        """Cluster the rows.

        Parameters
        ----------
        X : array-like of shape (rows, features)
        y : object
            Ignored.

        Returns
        -------
        LUND
            This estimator, fitted.
        """
        settings = Settings(**{name: v for name, v in self.get_params().items() if name != "n_clusters"})
        geometry = fit_geometry(validate_data(self, X), settings)
        found = find_clusters(geometry, self.n_clusters)
        self.geometry_, self.labels_, self.modes_ = geometry, found.labels, found.modes
        self.n_clusters_ = len(found.modes)
        return self
