"""A fault, or a subduction interface, on which ruptures float."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from hazard.errors import InputError, warn
from hazard.geometry.lattice import MAX_CELLS
from hazard.geometry.mesh import Mesh
from hazard.geometry.sections import FaultSection
from hazard.geometry.traces import MOST_SKEW_DEG
from hazard.schema import BadKey, Positive, problem
from hazard.sources.base import OnSurfaces
from hazard.sources.cells import Cells
from hazard.sources.floating import Floating, Steps
from hazard.sources.on_mesh import Evenly, SimpleSteps, middle_cell
from hazard.sources.rated import RatedSource
from hazard.sources.scaling import (
    AspectRatio,
    Line,
    MagnitudeScaling,
    Scaling,
    check_scaling,
    magnitude_scaling,
)
from hazard.sources.scatter import MEDIAN_AREA, AreaScatter, RuptureDepths
from hazard.sources.shapes import Shape
from hazard.sources.surfaces import BelowTrace, usual_step_km
from hazard.tables import Inputs

_NOTABLE_MOVE_KM = 0.5
_WHOLE = MagnitudeScaling(line=Line(intercept=9.0, slope=0.0), aspect_ratio=1.0)


class FloatingSource(RatedSource, OnSurfaces):
    """One whose ruptures take their sizes from their magnitudes, and every position."""

    scaling: Scaling | None = None
    """By default `wells_coppersmith` in the crust, else `strasser`."""
    aspect_ratio: AspectRatio = 2.0
    """A rupture's length over its width, while there is room; or pairs of magnitude and that."""
    spacing_km: Positive | None = None
    """The longest step of ruptures; by default 1, or the root of the area over 50."""

    @model_validator(mode="after")
    def _scaling_suits(self) -> Self:
        check_scaling(self.scaling, self.region, "scaling")
        return self

    def _scaling(self) -> MagnitudeScaling:
        return magnitude_scaling(self.scaling, self.aspect_ratio, self.region, self.rake or 0.0)

    def _evenly(self, mesh: Mesh) -> Evenly:
        step_km = self.spacing_km or usual_step_km(mesh.area_km2)
        return Evenly.spaced(mesh, self._scaling(), self.rake or 0.0, self.mfd.smallest, step_km)


class FaultSource(FloatingSource, BelowTrace):
    type: Literal["fault"]
    area_scatter: AreaScatter | None = None
    """Without it, every rupture has the median area."""
    rupture_depths: RuptureDepths | None = None
    """Of ruptures' centres; without it, uniform over the fault."""
    floating: Literal["even", "mesh", "none"] = "even"
    """`mesh` keeps to whole steps, as nshmp-haz does; `none` breaks the whole fault."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.top_km + self.depth_shift_km < 0:
            raise problem("depth_shift_km", "lifts the fault's top above the ground")
        if self.rupture_depths:
            self.rupture_depths.check(self.top_km, self.bottom_km, "rupture_depths")
        for key in ("area_scatter", "rupture_depths") if self.mesh_km else ():
            if getattr(self, key):
                raise problem(key, "cannot stand beside mesh_km; OpenQuake's faults have none")
        if not self.mesh_km and (hook := self.hook):
            raise problem(
                "trace",
                f"turns over {MOST_SKEW_DEG} degrees from its mean strike after {hook}; "
                "put the points in order, or split the fault",
            )
        return self

    def _check_from_area(self) -> None:
        """It has an area of its own."""

    def _unshifted_mag(self) -> float:
        if not self.mfd.from_area:
            return self.mfd.largest
        scaling = super()._scaling()
        if not scaling.line.slope:
            raise BadKey("scaling.slope", "is zero, so no magnitude follows from an area")
        return scaling.mag_of(self.surface.area_km2)

    @property
    def _slants_sidesteps(self) -> bool:
        return not self.mesh_km

    def _doubt_of_trace(self) -> str | None:
        tidied = self._tidied
        if tidied.doubles_back and self.dip == 90 and not self.mesh_km:
            return (
                f"a fault's trace doubles back at {tidied.corner}, and all of its "
                f"{self.surface.length_km:.0f} km count; put its points in order, or split it"
            )
        if tidied.moved_km > _NOTABLE_MOVE_KM:
            return (
                f"a fault's trace steps back or aside at {tidied.corner}, so corners were moved up "
                f"to {tidied.moved_km:.1f} km along strike; for sites near there, split the fault"
            )
        return None

    def _mesh(self) -> Mesh | None:
        """A hooked trace, allowed beside `mesh_km`, needs one even when that key is set aside."""
        return self.mesh(self.mesh_km, self.spacing_km) if self.mesh_km or self.hook else None

    def fault_sections(self, inputs: Inputs) -> list[FaultSection]:
        return [self.section(self.mesh_km)]

    def area_km2(self, inputs: Inputs) -> float:
        return self.surface.area_km2

    def _scaling(self) -> MagnitudeScaling:
        return _WHOLE if self.floating == "none" else super()._scaling()

    def shape(self, inputs: Inputs) -> Shape:
        if doubt := self._doubt_of_trace():
            inputs.once(doubt, partial(warn, doubt))
        if not (mesh := self._mesh()):
            return self._on_patches()
        if not self.mesh_km:
            return self._evenly(mesh)
        rake = self.rake or 0.0
        return SimpleSteps(mesh=mesh, scaling=self._scaling(), rake=rake, step_km=self.mesh_km)

    def _on_patches(self) -> Floating:
        """Steps are equal, and for the smallest rupture no longer than `spacing_km`."""
        surface = self.surface
        rake = self.rake or 0.0
        scaling = self._scaling()
        spacing_km = self.spacing_km or usual_step_km(surface.area_km2)

        def steps(room_km: float, smallest_km: float) -> Steps:
            on_mesh = self.floating == "mesh"
            even = math.ceil((room_km - smallest_km) / spacing_km - 1e-6)
            count = round(room_km / spacing_km) if on_mesh else even
            return Steps(room_km=room_km, steps=max(count, 1), on_mesh=on_mesh)

        smallest = self.mfd.smallest
        scatter = None if self.floating == "none" else self.area_scatter
        areas = scatter.areas(on_mesh=self.floating == "mesh") if scatter else MEDIAN_AREA
        length_km, width_km = scaling.length_width_km(
            smallest, surface.length_km, surface.width_km, areas.factor[0]
        )
        along = steps(surface.length_km, float(length_km))
        down = steps(surface.width_km, float(width_km))
        shape = Floating(
            surface=surface, scaling=scaling, rake=rake, along=along, down=down, areas=areas
        )
        if depths := self.rupture_depths:
            shape = replace(
                shape, centres=depths.centres(self.top_km, self.bottom_km, down.room_km)
            )
        most = along.steps * down.steps * len(areas.factor)
        if most > MAX_CELLS**2 or (
            most > MAX_CELLS and shape.option_counts(np.array([smallest]))[0] > MAX_CELLS
        ):
            raise InputError(
                f"spacing_km: {spacing_km:g} gives over {MAX_CELLS:,} ruptures; make it larger"
            )
        return shape

    def unshifted_cells(self, inputs: Inputs) -> Cells:
        if mesh := self._mesh():
            return middle_cell(mesh)
        middle = np.array([0.5])
        lon, lat, depth_km = self.surface.at(middle, middle)
        return Cells(lon=lon, lat=lat, depth_km=depth_km, rate=np.ones(1))
