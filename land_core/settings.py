"""The settings of the geometry. The defaults serve every dataset."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import get_args

from land_core.stages.points import Metric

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
    t: float = 30.0  # diffusion time: larger sees coarser structure
    neighbors: int = 15  # edges from each point
    density_neighbors: int = 20  # neighbours that the density sums over
    bandwidth: float = 1.0  # the density's σ₀, in mean neighbour distances
    eigenpairs: int = 9  # used for diffusion distances, beyond one for each piece of the graph
    metric: Metric = "euclidean"
    landmarks: int | None = None  # the most points to learn on; None decides by the number of rows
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
