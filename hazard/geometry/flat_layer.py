"""A level layer within an outline, which takes a slab's place under a crustal catalogue."""

import numpy as np

from hazard.geometry import sphere
from hazard.geometry.lattice import Corners, PerCell, Slab, SlabCells
from hazard.schema import Depth, Outline
from hazard.tables import Inputs


class FlatLayer(Slab):
    depth_km: Depth
    outline: Outline | None
    # The south-west and north-east corners of all that it needs to cover, if it has no outline.
    box: tuple[tuple[float, float], tuple[float, float]] | None = None

    @property
    def extent_keys(self) -> str:
        return "outline"

    def at(self, lon: PerCell, lat: PerCell, inputs: Inputs) -> SlabCells:
        on = sphere.inside(lon, lat, self.outline) if self.outline else np.ones(len(lon), bool)
        depth_km = np.where(on, self.depth_km, np.nan)
        return SlabCells(lon=lon, lat=lat, depth_km=depth_km, vertical_sigma_km=0 * depth_km)

    def corners(self, inputs: Inputs) -> Corners:
        return sphere.unwrap_outline(self.outline) if self.outline else np.array(self.box)
