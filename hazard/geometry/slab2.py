"""A slab from the grids of Slab2 (Hayes et al. 2018, Science 362, 58-61)."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import numpy as np
from jaxtyping import Float
from pydantic import Field

from hazard.errors import InputError
from hazard.geometry import sphere
from hazard.geometry.lattice import Corners, PerCell, Slab, SlabCells
from hazard.geometry.rasters import read_raster, whole_grid
from hazard.schema import MAX_DEPTH_KM, DepthRange, File, Number, Outline
from hazard.tables import Inputs


class Grid(NamedTuple):
    """Values at nodes whose longitudes and latitudes rise, in degrees."""

    lon: Float[np.ndarray, " lon"]
    lat: Float[np.ndarray, " lat"]
    values: Float[np.ndarray, "lat lon"]

    def at(self, lon: PerCell, lat: PerCell) -> PerCell:
        """Interpolate linearly to places in degrees; NaN outside the grid."""
        from scipy.interpolate import interpn

        points = lat, sphere.wrap_lon(lon, (self.lon[0] + self.lon[-1]) / 2)
        return interpn((self.lat, self.lon), self.values, points, bounds_error=False)

    def slope(self) -> "Grid":
        """Give the tangent of the dip, for values in km."""
        north_km = np.radians(self.lat) * sphere.RADIUS_KM
        east_km = np.radians(self.lon) * sphere.RADIUS_KM  # as on the equator
        north = _gradient(self.values.T, north_km).T
        east = _gradient(self.values, east_km) / np.cos(np.radians(self.lat))[:, None]
        return self._replace(values=np.hypot(north, east))


def _gradient(
    values: Float[np.ndarray, "line node"], km: Float[np.ndarray, " node"]
) -> Float[np.ndarray, "line node"]:
    """Along the last axis. At the slab's edge one side will do, so that no cell is lost there."""
    steps = np.pad(np.diff(values) / np.diff(km), [(0, 0), (1, 1)], constant_values=np.nan)
    sides = np.stack([steps[:, :-1], steps[:, 1:]])
    return np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)


def read_grid(path: Path) -> Grid:
    """Read the whole of a grid, in any format that `open_raster` knows."""
    return Grid(*whole_grid(path))


def read_top(path: Path) -> Grid:
    """Read the grid of a slab's depths, which are negative."""
    top = read_grid(path)
    if not np.nanmax(top.values) < 0:
        raise InputError(f"{path}: Slab2's depths are negative; is this the _dep_ grid?")
    if (deepest := -np.nanmin(top.values)) > 2 * MAX_DEPTH_KM:
        raise InputError(
            f"{path}: a depth of {deepest:,.0f} is not in km; divide metres by 1000, and declare "
            "any filler as the raster's nodata value"
        )
    return top


class Slab2(Slab):
    type: Literal["slab2"]
    file: File
    """The grid of depths."""
    uncertainty_file: File | None = None
    """The sigma of depth; by default the `_unc_` grid beside it."""
    offset_km: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """Of the earthquakes below the slab's top, along its normal."""
    depth_range_km: DepthRange = (40.0, MAX_DEPTH_KM)
    """Shallower than 40 km, earthquakes near the top are mostly on the interface."""
    outline: Outline | None = None
    """Lon and lat around the part to use."""

    @property
    def extent_keys(self) -> str:
        top_km, bottom_km = self.depth_range_km
        outline = " or slab.outline" if self.outline else ""
        return f"slab.depth_range_km (now {top_km:g} to {bottom_km:g}){outline}"

    def at(self, lon: PerCell, lat: PerCell, inputs: Inputs) -> SlabCells:
        top = read_raster(inputs, self.file, read_top)
        depth_km = -top.at(lon, lat)
        if self.offset_km:
            depth_km += self.offset_km * np.hypot(1, top.slope().at(lon, lat))
        top_km, bottom_km = self.depth_range_km
        on = (depth_km >= top_km) & (depth_km <= bottom_km)
        on &= self.outline is None or sphere.inside(lon, lat, self.outline)
        # A sigma that is not known matters only if the slab is moved, and is refused then.
        path = self.uncertainty_file or self._uncertainty_beside()
        sigma_km = read_raster(inputs, path, read_grid).at(lon, lat) if path else lon * np.nan
        depth_km = np.where(on, depth_km, np.nan)
        return SlabCells(lon=lon, lat=lat, depth_km=depth_km, vertical_sigma_km=sigma_km)

    def _uncertainty_beside(self) -> Path | None:
        beside = self.file.with_name(self.file.name.replace("_dep_", "_unc_"))
        return beside if beside != self.file and beside.is_file() else None

    def corners(self, inputs: Inputs) -> Corners:
        if self.outline:
            return sphere.unwrap_outline(self.outline)
        top = read_raster(inputs, self.file, read_top)
        return np.column_stack([top.lon[[0, -1]], top.lat[[0, -1]]])
