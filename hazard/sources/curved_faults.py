"""Faults that are not swept along a trace: between edges, on a slab, or through profiles."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hazard.errors import InputError, warn
from hazard.geometry import contours, draping
from hazard.geometry.mesh import Mesh
from hazard.geometry.rasters import read_raster
from hazard.geometry.sections import FaultSection
from hazard.geometry.slab2 import read_top
from hazard.schema import BadKey, DepthRange, File, Number, Outline, Section, problem
from hazard.sources.cells import Cells
from hazard.sources.fault import FloatingSource
from hazard.sources.on_mesh import ComplexSteps, KiteSteps, OnMesh, middle_cell
from hazard.sources.scaling import MagnitudeScaling
from hazard.sources.shapes import Shape
from hazard.sources.surfaces import (
    ComplexSurface,
    KiteSurface,
    LineList,
    mesh_of_profiles,
    smooth_step_km,
)
from hazard.tables import Inputs

Stride = Annotated[Number, Field(ge=0, le=1)]


class _Curved(FloatingSource):
    @abstractmethod
    def mesh(self, inputs: Inputs) -> Mesh: ...

    @abstractmethod
    def _in_steps(self, mesh: Mesh, scaling: MagnitudeScaling, rake: float) -> OnMesh: ...

    def fault_sections(self, inputs: Inputs) -> list[FaultSection]:
        return [FaultSection.of_mesh(self.mesh(inputs))]

    def area_km2(self, inputs: Inputs) -> float:
        return self.mesh(inputs).area_km2

    def shape(self, inputs: Inputs) -> Shape:
        mesh = self.mesh(inputs)
        self._check_below_ground(float(np.nanmin(mesh.nodes[..., 2])))
        if self.mesh_km:
            return self._in_steps(mesh, self._scaling(), self.rake or 0.0)
        return self._evenly(mesh)

    def unshifted_cells(self, inputs: Inputs) -> Cells:
        return middle_cell(self.mesh(inputs))


class Interface(Section):
    """The top of a slab between two depths."""

    file: File
    """Slab2's grid of depths."""
    depth_range_km: DepthRange
    """Of the top and bottom edges."""
    outline: Outline | None = None
    """Lon and lat around the part to use."""

    def mesh(self, mesh_km: float | None, spacing_km: float | None, inputs: Inputs) -> Mesh:
        top = read_raster(inputs, self.file, read_top)
        try:
            band = contours.band(top, self.depth_range_km, self.outline)
            edges = draping.facing_edges(contours.rim(top, band, self.depth_range_km))
            step_km = mesh_km or smooth_step_km(list(edges), spacing_km)
            nodes = draping.draped(top, edges, step_km, at_most=not mesh_km)
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None
        mesh = Mesh(nodes=nodes, style="complex" if mesh_km else "converged")
        for misfit in contours.misfits(band, nodes[mesh.outline]):
            warn(f"{self.file.name}: {misfit}; an outline picks the part to use")
        return mesh


class ComplexFault(_Curved):
    """Ruptures float between its edges, as on a subduction interface."""

    type: Literal["complex_fault"]
    edges: LineList | None = None
    """From the top down, each of lon, lat and depth in km, and all running the same way."""
    slab: Interface | None = None
    """In place of `edges`."""

    @model_validator(mode="after")
    def _one_surface(self) -> Self:
        if (self.edges is None) == (self.slab is None):
            raise problem("edges", "give either these or a slab")
        if self.edges:
            ComplexSurface.check_edges(self.edges)
        return self

    def mesh(self, inputs: Inputs) -> Mesh:
        steps_km = self.mesh_km, self.spacing_km
        if slab := self.slab:
            return inputs.once((slab, steps_km), lambda: slab.mesh(*steps_km, inputs))
        return ComplexSurface.model_construct(edges=self.edges).mesh(*steps_km)

    def _in_steps(self, mesh: Mesh, scaling: MagnitudeScaling, rake: float) -> OnMesh:
        return ComplexSteps(mesh=mesh, scaling=scaling, rake=rake)


class KiteFault(_Curved):
    """Ruptures float on a surface through profiles, which may be listric and differ in length."""

    type: Literal["kite_fault"]
    profiles: LineList
    """In order along strike, each of lon, lat and depth in km from the top down."""
    mesh_strides: tuple[Stride, Stride] = (0.0, 0.0)
    """With `mesh_km`: ruptures move by these shares of their length and width, or by one step."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        KiteSurface.check_profiles(self.profiles)
        return self

    def mesh(self, inputs: Inputs) -> Mesh:
        aspect_ratio = self.aspect_ratio if self.mesh_km else 1.0
        if isinstance(aspect_ratio, tuple):
            raise BadKey("aspect_ratio", "shapes the mesh of mesh_km, so it must be one number")
        return mesh_of_profiles(self.profiles, self.mesh_km, self.spacing_km, aspect_ratio)

    def _in_steps(self, mesh: Mesh, scaling: MagnitudeScaling, rake: float) -> OnMesh:
        assert self.mesh_km
        return KiteSteps(
            mesh=mesh, scaling=scaling, rake=rake, step_km=self.mesh_km, strides=self.mesh_strides
        )
