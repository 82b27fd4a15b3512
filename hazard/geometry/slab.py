"""A slab made of dipping planes, as in Fugro (2014), section 3."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hazard.errors import InputError, suggest
from hazard.geometry import sphere
from hazard.geometry.lattice import Corners, PerCell, Slab, SlabCells
from hazard.schema import Depth, DepthRange, Latitude, Longitude, Number, Outline, Section, problem
from hazard.tables import Inputs

_MANY_CELLS = 10


class Plane(Section):
    """A plane through `anchor` (lon, lat, km down), flat in the equidistant map about it."""

    name: str
    """For the blocks."""
    anchor: tuple[Longitude, Latitude, Depth]
    """A point on it: lon, lat and depth in km."""
    strike: Annotated[Number, Field(ge=0, le=360)]
    """In degrees from north."""
    dip: Annotated[Number, Field(ge=0, lt=90)]
    """In degrees."""
    dips_to: Literal["right", "left"] = "right"
    """Looking along the strike."""
    sigma_km: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """Its uncertainty along its normal."""

    def down_dip_km(self, lon: PerCell, lat: PerCell) -> PerCell:
        """Give how far places in degrees lie down dip of the anchor, horizontally."""
        anchor_lon, anchor_lat, _ = self.anchor
        east, north = sphere.east_north_km(lon, lat, anchor_lon, anchor_lat)
        down_dip = np.radians(self.strike + (90 if self.dips_to == "right" else -90))
        return east * np.sin(down_dip) + north * np.cos(down_dip)

    def depth_km(self, lon: PerCell, lat: PerCell) -> PerCell:
        """Give the plane's depth below places in degrees.

        Examples
        --------
        >>> plane = Plane(name="a", anchor=(0, 0, 50), strike=0, dip=45)
        >>> plane.depth_km(np.array([0, 0.1]), np.zeros(2)).round(1).tolist()
        [50.0, 61.1]
        """
        _, _, anchor_depth_km = self.anchor
        return anchor_depth_km + self.down_dip_km(lon, lat) * np.tan(np.radians(self.dip))

    @property
    def vertical_sigma_km(self) -> float:
        """How far the plane rises when it moves one sigma along its normal."""
        return self.sigma_km / np.cos(np.radians(self.dip))


class Block(Section):
    """Within `outline` the slab is the deepest of `planes`, where that is in the depth range."""

    name: str = ""
    """For your own use."""
    planes: tuple[str, ...] = Field(min_length=1)
    """The deepest of them counts."""
    depth_range_km: DepthRange
    """Beyond it there is no slab."""
    outline: Outline
    """Lon and lat of the corners."""


class PlanarSlab(Slab):
    type: Literal["planes"] = "planes"
    planes: tuple[Plane, ...] = Field(min_length=1)
    """Which the blocks name."""
    blocks: tuple[Block, ...] = Field(min_length=1)
    """Where outlines overlap, the first counts."""

    @model_validator(mode="after")
    def _blocks_name_planes(self) -> Self:
        names = [plane.name for plane in self.planes]
        if len(set(names)) < len(names):
            raise problem("planes", "two planes have the same name")
        for number, block in enumerate(self.blocks):
            for name in set(block.planes) - set(names):
                raise problem(
                    f"blocks.{number}.planes", f"no plane '{name}'; {suggest(name, names)}"
                )
        return self

    @property
    def extent_keys(self) -> str:
        return "the outline or depth_range_km of slab.blocks"

    def at(self, lon: PerCell, lat: PerCell, inputs: Inputs) -> SlabCells:
        depth_km = np.full(len(lon), np.nan)
        sigma_km = np.full(len(lon), np.nan)
        free = np.ones(len(lon), dtype=bool)
        for number, block in enumerate(self.blocks):
            # Where outlines overlap, the first block holds the cell: no rate is counted twice.
            own = free & sphere.inside(lon, lat, block.outline)
            free &= ~own
            planes = [plane for plane in self.planes if plane.name in block.planes]
            depths = np.array([plane.depth_km(lon[own], lat[own]) for plane in planes])
            deepest_km = depths.max(axis=0)
            top_km, bottom_km = block.depth_range_km
            in_range = (deepest_km >= top_km) & (deepest_km <= bottom_km)
            depth_km[own] = np.where(in_range, deepest_km, np.nan)
            sigma_km[own] = np.array([p.vertical_sigma_km for p in planes])[depths.argmax(axis=0)]
            if own.sum() > _MANY_CELLS and np.isnan(depth_km[own]).all():
                raise InputError(
                    f"slab.blocks.{number}: no cell of its outline is in its depth range; "
                    "check the planes' anchors, strikes and dips_to, and the order lon, lat"
                )
        return SlabCells(lon=lon, lat=lat, depth_km=depth_km, vertical_sigma_km=sigma_km)

    def corners(self, inputs: Inputs) -> Corners:
        return sphere.unwrap_outline([corner for block in self.blocks for corner in block.outline])
