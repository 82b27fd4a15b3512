"""A zone of even seismicity: flat, dipping, or a volume."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hazard.arrays import Floats
from hazard.errors import InputError
from hazard.geometry import sphere
from hazard.geometry.lattice import MAX_CELLS
from hazard.geometry.nodes import nodes_inside
from hazard.geometry.polygon import MapPoints, Polygon
from hazard.schema import Depth, Latitude, Longitude, Number, Positive, problem
from hazard.sources.base import Layered, MeshStep
from hazard.sources.cells import Cells, InPlane
from hazard.sources.rated import RatedSource
from hazard.sources.shapes import UNLIMITED_KM, Rectangles
from hazard.tables import Inputs

MOST_CORNERS = 3000
_MOST_STEPS_ACROSS = 300
_LARGEST_RADIUS_KM = 4000
_polygon = lru_cache(maxsize=4096)(Polygon)
_crossing_edges = lru_cache(maxsize=4096)(Polygon.crossing_edges)


def _with_depth(corner: Any) -> Any:
    return [*corner, None] if isinstance(corner, list | tuple) and len(corner) == 2 else corner


Corner = Annotated[tuple[Longitude, Latitude, Depth | None], BeforeValidator(_with_depth)]


def _nodes(zone: Polygon, spacing_km: float) -> tuple[MapPoints, Floats]:
    lon, lat = nodes_inside(tuple(corner[:2] for corner in zone.corners), spacing_km)
    if not len(lon):
        raise InputError(
            f"mesh_km: no node of a grid of {spacing_km:g} km falls inside the polygon; "
            "make it smaller, or leave it out"
        )
    return zone.on_map(sphere.to_xyz_km(lon, lat)), np.full(len(lon), 1 / len(lon))


def _lattice(zone: Polygon, step_deg: float) -> tuple[MapPoints, Floats]:
    least, greatest = zone.box_deg()
    if greatest[0] - least[0] >= 180:
        raise InputError("lattice_deg: the zone spans 180 degrees of longitude; use spacing_km")
    west, south = np.floor(least / step_deg)
    east, north = np.ceil(greatest / step_deg) + 1
    if (east - west) * (north - south) > MAX_CELLS:
        raise InputError(f"lattice_deg: {step_deg:g} gives too many points; make it larger")
    lon, lat = np.meshgrid(np.arange(west, east) * step_deg, np.arange(south, north) * step_deg)
    map_km = zone.on_map(sphere.to_xyz_km(lon.ravel(), lat.ravel()))
    map_km = map_km[:, zone.holds(map_km)]
    count = map_km.shape[1]
    if not count:
        raise InputError(
            f"lattice_deg: no multiple of {step_deg:g} falls inside the polygon; make it smaller"
        )
    return map_km, np.full(count, 1 / count)


class AreaSource(RatedSource, Layered):
    type: Literal["area"]
    polygon: tuple[Corner, ...] = Field(min_length=3, max_length=MOST_CORNERS)
    """Corners in order: lon, lat and, for a dipping zone, depth in km."""
    spacing_km: Positive | None = None
    """Of the cells; by default 1 to 2.5 in the crust and 2.5 to 10 below, by depth."""
    lattice_deg: Annotated[Number, Field(ge=1e-4, le=10)] | None = None
    """In place of cells, equal rates at whole multiples of so many degrees, as in nshmp-haz."""
    mesh_km: MeshStep | None = None
    """In place of cells, equal rates at the nodes of OpenQuake's grid of this step."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        with_depth = sum(corner[2] is not None for corner in self.polygon)
        if 0 < with_depth < len(self.polygon):
            raise problem("polygon", "give every corner a depth, or none")
        if bool(with_depth) == bool(self.depth_km):
            why = "cannot stand beside the corners' depths" if with_depth else "is missing"
            raise problem("depth_km", f"{why}; give it, or a third number for each corner")
        if self.zone.radius_km > _LARGEST_RADIUS_KM:
            raise problem("polygon", "spans much of the earth; is a sign missing?")
        if edges := _crossing_edges(self.zone):
            first, second = (list(self.polygon[i][:2]) for i in edges)
            raise problem(
                "polygon", f"the edges from {first} and {second} cross; list corners in order"
            )
        if self.zone.area_km2 < 1e-3:
            raise problem("polygon", "has no area")
        if self.lattice_deg and (self.spacing_km or self.mesh_km):
            other = "spacing_km" if self.spacing_km else "mesh_km"
            raise problem("lattice_deg", f"cannot stand beside {other}; give one of them")
        if self.slip_rate_mm_yr is not None and self.depth_km:
            raise problem("slip_rate_mm_yr", "needs corners with depths; try moment_rate_nm_yr")
        return self

    @property
    def zone(self) -> Polygon:
        return _polygon(tuple(c[:2] if c[2] is None else c for c in self.polygon))

    @property
    def _in_plane(self) -> bool:
        """Finite ruptures follow a dipping zone, unless they are given an attitude of their own."""
        finite = self.finite
        if finite is None or self.depth_km or self.planes:
            return False
        return finite.strike is None and finite.dip is None

    def area_km2(self, inputs: Inputs) -> float:
        return self.zone.area_km2 / math.cos(self.zone.plane.dip)

    def shape(self, inputs: Inputs) -> Rectangles:
        shape = super().shape(inputs)
        if not (self.finite and self._in_plane):
            return shape
        plane = self.zone.plane
        return replace(
            shape,
            planes=(shape.planes[0]._replace(strike=0.0, dip=math.degrees(plane.dip)),),
            rise_km=UNLIMITED_KM if self.finite.rise_km is None else self.finite.rise_km,
            longest_km=plane.length_km,
            widest_km=plane.width_km,
            in_plane=True,
        )

    def depth_at(self, lon: Floats, lat: Floats, inputs: Inputs) -> Floats:
        """A volume's shallowest layer."""
        map_km = self.zone.on_map(sphere.to_xyz_km(lon, lat))
        depth_km = min(self.depth_km) if self.depth_km else self.zone.depth_km(map_km)
        return np.where(self.zone.holds(map_km), depth_km, np.nan)

    def unshifted_cells(self, inputs: Inputs) -> Cells:
        zone = self.zone
        map_km, share = self._laid_out(inputs)
        lon, lat = zone.lon_lat(map_km)
        if self.depth_km:
            return Cells(
                lon=lon, lat=lat, depth_km=np.full(len(lon), min(self.depth_km)), rate=share
            )
        along, down = zone.places(map_km)
        in_plane = InPlane(along=along, down=down, strike=zone.plane.strike)
        return Cells(
            lon=lon, lat=lat, depth_km=zone.depth_km(map_km), rate=share, in_plane=in_plane
        )

    def converged(self) -> Self:
        """A national model's zones are vast, so their cells may be coarser than by default."""
        if not self.mesh_km:
            return self
        affordable_km = min(math.sqrt(self.zone.area_km2) / _MOST_STEPS_ACROSS, self.mesh_km / 4)
        spacing_km = self.spacing_km or max(self._spacing_km(), affordable_km)
        return self.model_copy(update={"mesh_km": None, "spacing_km": spacing_km})

    def _laid_out(self, inputs: Inputs) -> tuple[MapPoints, Floats]:
        zone = self.zone
        if step_deg := self.lattice_deg:
            return inputs.once((zone, step_deg, _lattice), lambda: _lattice(zone, step_deg))
        spacing_km = self.mesh_km or self._spacing_km()
        if zone.area_km2 / spacing_km**2 * len(self.depth_km or [0]) > MAX_CELLS:
            raise InputError(
                f"{'mesh_km' if self.mesh_km else 'spacing_km'}: {spacing_km:g} gives over "
                f"{MAX_CELLS:,} cells; make it larger"
            )
        lay_out = _nodes if self.mesh_km else Polygon.cells
        return inputs.once((zone, spacing_km, lay_out), lambda: lay_out(zone, spacing_km))

    def _spacing_km(self) -> float:
        """By default well under the depth, over which the shaking above a cell changes."""
        if self.spacing_km:
            return self.spacing_km
        top_km = min(self.depth_km or [corner[2] or 0.0 for corner in self.polygon])
        # Some crustal models see no depth.
        finest, coarsest = (1.0, 2.5) if self.region == "crustal" else (2.5, 10.0)
        return min(max(top_km / 2.5, finest), coarsest, math.sqrt(self.zone.area_km2) / 20)
