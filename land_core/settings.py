"""The settings of the geometry, and their ranges."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

Metric = Literal["euclidean", "cosine"]

RANGES: dict[str, tuple[type, float, float]] = {
    "t": (Real, 0, 1e12),
    "neighbors": (Integral, 1, 500),
    "density_neighbors": (Integral, 1, 500),
    "bandwidth": (Real, 0.01, 100),
    "eigenpairs": (Integral, 1, 200),
    "landmarks": (Integral, 2, 10**9),
    "seed": (Integral, 0, 2**32 - 1),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of a geometry. The defaults serve every dataset.

    Attributes
    ----------
    t : float
        The diffusion time. A larger one sees coarser structure.
    neighbors : int
        The number of edges from each point in the neighbour graph.
    density_neighbors : int
        The number of neighbours that the density estimate sums over.
    bandwidth : float
        The density's σ₀, as a multiple of the mean distance between neighbours.
    eigenpairs : int
        The number of eigenpairs for diffusion distances, beyond one for each piece of the graph.
    metric : {"euclidean", "cosine"}
        How rows are compared.
    landmarks : int or None
        The most points to learn on. With None, data of more than 30,000 rows gets 20,000.
    seed : int
        The seed of every random choice.

    Raises
    ------
    ValueError
        If a value is outside its range in `RANGES`.
    """

    t: float = 30.0
    neighbors: int = 15
    density_neighbors: int = 20
    bandwidth: float = 1.0
    eigenpairs: int = 9
    metric: Metric = "euclidean"
    landmarks: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.metric not in get_args(Metric):
            raise ValueError(f"metric must be 'euclidean' or 'cosine', not {self.metric!r}.")
        for name, (kind, least, most) in RANGES.items():
            value = getattr(self, name)
            if name == "landmarks" and value is None:
                continue
            if not isinstance(value, kind) or not least <= getattr(self, name) <= most:
                noun = "a whole number" if kind is Integral else "a number"
                raise ValueError(f"{name} must be {noun} from {least:g} to {most:g}, not {value!r}.")
