"""What every kind of slab gives: its depth at any place, and so its cells."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from hazard.errors import InputError
from hazard.geometry import sphere
from hazard.schema import Section
from hazard.tables import Inputs

MAX_CELLS = 5_000_000

PerCell = Float[np.ndarray, " cell"]
Corners = Float[np.ndarray, "corner 2"]  # lon and lat


@dataclass(frozen=True)
class SlabCells:
    """Places on the slab at its mean position, in degrees and km down."""

    lon: PerCell
    lat: PerCell
    depth_km: PerCell
    vertical_sigma_km: PerCell

    def raised_km(self, sigmas: float) -> PerCell:
        """Give the depths with the slab moved up by this many of its sigmas."""
        if not sigmas:
            return self.depth_km
        if np.isnan(self.vertical_sigma_km[np.isfinite(self.depth_km)]).any():
            raise InputError(
                "shift_sigma needs the slab's sigma everywhere; give slab.uncertainty_file"
            )
        return self.depth_km - sigmas * self.vertical_sigma_km


class Slab(Section):
    @property
    @abstractmethod
    def extent_keys(self) -> str:
        """In words, those that say where it ends."""

    @abstractmethod
    def at(self, lon: PerCell, lat: PerCell, inputs: Inputs) -> SlabCells:
        """Give the slab below places in degrees. The depth is NaN where there is none."""

    @abstractmethod
    def corners(self, inputs: Inputs) -> Corners:
        """Give points whose box holds the slab, with longitudes that do not wrap."""

    def cells(self, spacing_deg: float, inputs: Inputs) -> SlabCells:
        """Give the slab at the centres of a global lattice with edges at whole spacings."""
        return inputs.once((self, spacing_deg), lambda: self._cells(spacing_deg, inputs))

    def _cells(self, spacing_deg: float, inputs: Inputs) -> SlabCells:
        corners = self.corners(inputs) / spacing_deg
        first = np.floor(corners.min(axis=0))
        last = np.ceil(corners.max(axis=0))
        if np.prod(last - first) > MAX_CELLS:
            raise InputError(
                f"spacing_deg: {spacing_deg:g} gives over {MAX_CELLS:,} cells; make it larger"
            )
        west, south = first
        east, north = last
        column_lon = (np.arange(west, east) + 0.5) * spacing_deg
        row_lat = (np.arange(south, north) + 0.5) * spacing_deg
        lon, lat = np.meshgrid(column_lon, row_lat)
        box = self.at(sphere.wrap_lon(lon.ravel()), lat.ravel(), inputs)
        on = np.isfinite(box.depth_km)
        if not on.any():
            raise InputError("slab: no cell lies in its outline and depth range")
        return SlabCells(
            lon=box.lon[on],
            lat=box.lat[on],
            depth_km=box.depth_km[on],
            vertical_sigma_km=box.vertical_sigma_km[on],
        )
