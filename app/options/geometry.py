"""What a user may say about the geometry. Changing these keeps the rows, and so the answers."""

from pydantic import ConfigDict, Field

from app.options.checked import Checked


class GeometryOptions(Checked):
    model_config = ConfigDict(allow_inf_nan=False)

    t: float = Field(30, ge=0, le=1e12, description="Diffusion time. Larger sees coarser structure.")
    neighbors: int = Field(15, ge=1, le=500, description="Edges from each row in the graph.")
    density_neighbors: int = Field(20, ge=1, le=500, description="Neighbours that the density sums over.")
    bandwidth: float = Field(1, ge=0.01, le=100, description="The density's width, in neighbour distances.")
    eigenpairs: int = Field(9, ge=1, le=200, description="Eigenpairs beyond one for each piece of the graph.")
    landmarks: int | None = Field(
        None, ge=2, le=10**9, description="The most points to learn the geometry on. Null decides by size."
    )
    spatial_weight: float = Field(
        1, ge=0, le=10, description="How much a scene's pixel positions count. 0 uses the spectra alone."
    )
